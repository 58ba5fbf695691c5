/** The part of a first evaluation that no design of the engine could save. */
import { createRequire } from "node:module"
import { availableParallelism } from "node:os"
import { type SapwoodUser, storageOf } from "./stage.ts"

const verifier = `
  const [, library, count] = process.argv
  const sodium = require(library)
  const [key, secret, signature, message] = [32, 64, 64, 20].map((size) => Buffer.alloc(size))
  sodium.crypto_sign_keypair(key, secret)
  sodium.crypto_sign_detached(signature, message, secret)
  for (let done = 0; done < Number(count); done++)
    if (!sodium.crypto_sign_verify_detached(signature, message, key)) process.exit(1)`

/** Git reads every object of a repository, while one Node on each core checks its share of the signatures. */
export const readAndVerify = async (
  user: SapwoodUser,
  repo: string,
  signatureCount: number,
): Promise<void> => {
  const [cores, library] = [availableParallelism(), createRequire(import.meta.url).resolve("sodium-native")]
  const share = String(Math.ceil(signatureCount / cores))
  await Promise.all([
    user.git(["cat-file", "--batch-all-objects", "--batch", "--buffer"], { cwd: storageOf(user, repo) }),
    ...Array.from({ length: cores }, () => user.run("node", ["-e", verifier, library, share])),
  ])
}
