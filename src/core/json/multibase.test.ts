import { expect, test } from "vitest"
import { decodeMultibase } from "./multibase.ts"

const decoded = (text: string) => decodeMultibase(text)?.toString()

test.for(["f6869", "F6869", "bnbuq", "bNBUQ", "cnbuq====", "z8wr", "maGk", "MaGk=", "MaA==aQ==", "\0hi"])(
  "%j is a spelling",
  (text) => {
    expect(decoded(text)).toBe("hi")
  },
)

test.for(["", "?6869", "f686", "f6869=", "cnbuq", "maGk=", "MaGk", "maGl", "z0", `z${"2".repeat(2000)}`])(
  "text %# is none",
  (text) => {
    expect(decoded(text)).toBeUndefined()
  },
)
