/** Git's smart HTTP protocol, for reading. */
import * as Stream from "effect/Stream"
import * as HttpServerResponse from "effect/http/HttpServerResponse"
import { InvalidInput, NotFound } from "../core/errors.ts"
import { parseNodeId } from "../core/ids.ts"
import { Refusal } from "./failure.ts"
import { openRepo, pathForGit, type Visit } from "./site.ts"

const clonePattern = /^\/([^/]+?)(?:\.git)?(?:\/(z6Mk\w+))?\/(info\/refs|git-upload-pack|git-receive-pack)$/

/** Version 0 opens with the name of the service, as a packet and a flush. */
const greeting = Buffer.from("001e# service=git-upload-pack\n0000")

export const answerClone = async (
  visit: Visit,
): Promise<HttpServerResponse.HttpServerResponse | undefined> => {
  const { method, url, headers, body, git } = visit
  const [, name, peer, part] = clonePattern.exec(url.pathname) ?? []
  if (name === undefined) return undefined
  const { info } = await openRepo(visit, decodeURIComponent(name))
  const isAdvertisement = part === "info/refs"
  if ((isAdvertisement ? url.searchParams.get("service") : part) !== "git-upload-pack")
    throw new Refusal(
      "Forbidden",
      "Only Git's smart protocol for fetching is served. Push to the rad:// remote.",
    )
  const allow = isAdvertisement ? "GET" : "POST"
  if (method.replace("HEAD", "GET") !== allow)
    throw new Refusal("MethodNotAllowed", `This route takes ${allow}.`, { allow })
  if (!isAdvertisement && !/^[0-9a-f]{4}/.test(body.toString("latin1", 0, 4)))
    throw new InvalidInput({ message: "The body is not a request of Git's." })
  if (peer !== undefined && !info.namespaces.some(({ node }) => node === parseNodeId(peer)))
    throw new NotFound({ message: "The repository holds no refs of that node." })

  const isVersion2 = headers["git-protocol"]?.includes("version=2")
  const call = {
    repository: { within: pathForGit(info) },
    command: ["upload-pack", "--stateless-rpc", ...(isAdvertisement ? ["--advertise-refs"] : []), "."],
    settings: ["uploadpack.allowAnySHA1InWant=true", "uploadpack.allowFilter=true"],
    environment: { ...(peer && { GIT_NAMESPACE: peer }), ...(isVersion2 && { GIT_PROTOCOL: "version=2" }) },
  }
  const output = git.stream(call, body)
  return HttpServerResponse.stream(
    isAdvertisement && !isVersion2 ? Stream.concat(Stream.succeed(greeting), output) : output,
    { contentType: `application/x-git-upload-pack-${isAdvertisement ? "advertisement" : "result"}` },
  )
}
