import { execFileSync } from "node:child_process"
import { readFileSync } from "node:fs"
import { join } from "node:path"
import { temporaryFolder } from "./nodes.ts"

/** One that signs itself, for 127.0.0.1, in the files cert.pem and key.pem. */
export const makeCertificate = (cwd = temporaryFolder()) => {
  const request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout key.pem -out cert.pem"
  const subject = "-subj /CN=test -addext subjectAltName=IP:127.0.0.1"
  execFileSync("openssl", `${request} ${subject}`.split(" "), { cwd, stdio: "pipe" })
  const [cert, key] = ["cert.pem", "key.pem"].map((name) => readFileSync(join(cwd, name), "utf8"))
  return { cert, key }
}
