import { main } from "./main.ts"
import { runProgram } from "./run-program.ts"
import { complain } from "./terminal/output.ts"

runProgram(main(process.argv.slice(2)), complain)
