/** What a run of the kit takes and gives. */

export interface ConformanceCaseOptions {
  /** Decides every generated case. The default is 1. */
  readonly seed?: number | undefined
  /** Multiplies the number of generated cases. The default is 1. */
  readonly runs?: number | undefined
  /** Only the checks whose name holds one of these texts. */
  readonly only?: readonly string[] | undefined
}

export interface ConformanceOptions extends ConformanceCaseOptions {
  /** How long a node may take over any one thing. The default is 30 seconds. */
  readonly timeoutMs?: number | undefined
  /** How long to shrink each failure. The default is 20 seconds. */
  readonly shrinkMs?: number | undefined
  /** How many nodes run at once. The default is one more than there are cores. */
  readonly jobs?: number | undefined
  /** Stops the nodes, and then rejects. */
  readonly signal?: AbortSignal | undefined
  readonly onProgress?: ((progress: ConformanceProgress) => void) | undefined
}

/** One check is over. */
export interface ConformanceProgress {
  readonly name: string
  readonly cases: number
  readonly failed: readonly ConformanceFailure[]
  readonly done: number
  readonly total: number
}

export interface ConformanceFailure {
  /** The check's. A check of generated cases fails once for each cause that it can tell apart. */
  readonly name: string
  readonly message: string
  /** The case, a line for each step. */
  readonly story: readonly string[]
  /** Set if the node did what Heartwood does where Sapwood departs from it: that case in the manual's table. */
  readonly departure?: string
  readonly generated?: {
    /** How many cases failed in this way. */
    readonly failing: number
    /** The size of this one, before and after shrinking. */
    readonly steps: number
    readonly shrunkSteps: number
    /** Whether the time for shrinking ran out. */
    readonly isCutShort: boolean
  }
  /** The case as data, if it has such a form. */
  readonly vector?: ConformanceVector
}

export interface ConformanceReport {
  /** How many checks passed. */
  readonly passed: number
  readonly failed: readonly ConformanceFailure[]
  /** How many cases the checks tried, apart from shrinking. */
  readonly cases: number
  readonly seed: number
}

/** Plain JSON. Its other fields depend on its kind, and the manual describes them. */
export interface ConformanceVector {
  readonly format: 1
  readonly kind: "repository" | "gossip" | "handshake" | "frames"
  readonly name: string
  readonly [field: string]: unknown
}
