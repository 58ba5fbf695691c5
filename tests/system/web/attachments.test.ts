/** Attachments as Radicle Explorer shows them: from a page of another origin, by the type that we send. */
import { expect, onTestFinished, test } from "vitest"
import { serveWeb } from "../../../src/http/index.ts"
import { launchProfile, serveScripts } from "../../support/chromium.ts"
import { mp3, pdf, taggedMp3, wav } from "../../support/media.ts"
import { eventually, offlineNode, temporaryFolder } from "../../support/nodes.ts"

const fromElsewhere = async (files: readonly Uint8Array[]) => {
  const node = await offlineNode("alice")
  const repo = await node.repos.init({ name: "orchard" })
  const embeds = files.map((content, index) => ({ name: `file-${index}`, content }))
  const { id } = await repo.issues.open({ title: "Attached", description: "See these", embeds })
  const server = await serveWeb({ node, home: node.home, listen: "127.0.0.1:0" })
  const explorer = await serveScripts({})
  const browser = await launchProfile(temporaryFolder(), "--autoplay-policy=no-user-gesture-required")
  onTestFinished(async () => {
    await browser.close()
    explorer.close()
    await server.close()
  })
  const page = await browser.newPage()
  await page.goto(explorer.url)
  const { opening } = await repo.issues.get(id)
  const urls = opening.embeds.map(({ content }) => `${server.url}/raw/${repo.id}/blobs/${content.slice(4)}`)
  return { page, urls, ours: server.url }
}

test("a PDF is drawn inside another origin's page", async () => {
  const { page, urls } = await fromElsewhere([pdf])
  const colourInTheMiddle = async () =>
    page.evaluate(`(async () => {
      const shot = await fetch("data:image/png;base64,${(await page.screenshot()).toString("base64")}")
      const canvas = new OffscreenCanvas(1280, 720).getContext("2d")
      canvas.drawImage(await createImageBitmap(await shot.blob()), 0, 0)
      return [...canvas.getImageData(200, 180, 1, 1).data]
    })()`)
  for (const tag of ["embed", "iframe"]) {
    await page.reload()
    await page.setContent(`<${tag} type="application/pdf" src="${urls[0]}" width="400" height="400">`)
    await eventually(async () => expect(await colourInTheMiddle(), tag).toEqual([255, 0, 0, 255]))
  }
})

test("audio is sent as audio, and plays to its end inside another origin's page", async () => {
  const { page, urls } = await fromElsewhere([wav, mp3, taggedMp3])
  const played = urls.map((url) =>
    page.evaluate(`(async () => {
      const audio = new Audio("${url}")
      await Promise.all([audio.play(), new Promise((resolve) => (audio.onended = resolve))])
      return [(await fetch("${url}")).headers.get("content-type"), audio.currentTime > 0.2]
    })()`),
  )
  expect(await Promise.all(played)).toEqual([
    ["audio/wav", true],
    ["audio/mpeg", true],
    ["audio/mpeg", true],
  ])
})

test("a framed file runs nothing and is not of our origin, and nothing else of ours can be framed", async () => {
  const script = "<script>window.ran = 1</script>"
  const files = [script, `<svg xmlns="http://www.w3.org/2000/svg">${script}</svg>`]
  const { page, urls, ours } = await fromElsewhere(files.map((text) => Buffer.from(text)))
  await page.setContent([...urls, `${ours}/api/v1`].map((url) => `<iframe src="${url}"></iframe>`).join(""))
  const frames = page.mainFrame().childFrames()
  expect(frames.map((frame) => frame.url())).toEqual([...urls, "chrome-error://chromewebdata/"])
  for (const frame of frames.slice(0, 2))
    expect(await frame.evaluate("[window.ran, origin]")).toEqual([undefined, "null"])
})
