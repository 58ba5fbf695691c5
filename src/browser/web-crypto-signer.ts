/** A key that WebCrypto makes and never gives out. IndexedDB stores it as it is. */
import type { PromisedSigner } from "../ports/signer.ts"
import { transact } from "./transaction.ts"

const pairKey = "signer"

/** In one transaction, so that two tabs that start together come to the same key. */
const keptOr = (connection: IDBDatabase, fresh: CryptoKeyPair): Promise<CryptoKeyPair> =>
  transact(connection, "keys", "strict", (store) => {
    const kept = store.get(pairKey)
    kept.onsuccess = () => {
      if (kept.result === undefined) store.add(fresh, pairKey)
    }
    return () => (kept.result as CryptoKeyPair | undefined) ?? fresh
  })

export const webCryptoSignerIn = async (connection: IDBDatabase): Promise<PromisedSigner> => {
  const fresh = (await crypto.subtle.generateKey("Ed25519", false, ["sign", "verify"])) as CryptoKeyPair
  const { publicKey, privateKey } = await keptOr(connection, fresh)
  return {
    publicKey: await crypto.subtle.exportKey("raw", publicKey),
    sign: (bytes) => crypto.subtle.sign("Ed25519", privateKey, bytes),
  }
}
