/** The conformance kit: it drives any implementation on loopback, as a user and as its peers. */
export { programsIn } from "./programs.ts"
export { checkConformance } from "./run.ts"
export { conformanceVectors } from "./vectors.ts"
export type { Implementation, NodeUnderTest } from "./implementation.ts"
export type {
  ConformanceCaseOptions,
  ConformanceFailure,
  ConformanceOptions,
  ConformanceProgress,
  ConformanceReport,
  ConformanceVector,
} from "./report.ts"
