/// <reference lib="webworker" />
/** Keeps the page's own files, so that it loads with no network. The board is the node's business. */
declare const self: ServiceWorkerGlobalScope

const files = ["./", "main.js", "style.css", "icon.svg"]

const newest = async (request: Request): Promise<Response> => {
  const [cache, key] = [await caches.open("page"), new URL(request.url).pathname]
  try {
    const response = await fetch(request)
    if (response.ok) await cache.put(key, response.clone())
    return response
  } catch {
    return (await cache.match(key)) ?? Response.error()
  }
}

self.addEventListener("install", (event) =>
  event.waitUntil(caches.open("page").then((cache) => cache.addAll(files))),
)
self.addEventListener("fetch", (event) => event.respondWith(newest(event.request)))
