import { serveGit } from "./remote-helper/protocol.ts"
import { runProgram } from "./run-program.ts"
import { tell } from "./terminal/output.ts"

runProgram(serveGit(process.argv.slice(2)), (message) => tell(`error: ${message}`))
