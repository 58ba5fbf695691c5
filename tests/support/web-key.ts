/** A signer whose key WebCrypto will not give out. `before` may delay or spoil a signature. */
export const webKey = async (before: (bytes: Uint8Array) => unknown = () => {}) => {
  const { publicKey, privateKey } = await crypto.subtle.generateKey("Ed25519", false, ["sign", "verify"])
  return {
    publicKey: await crypto.subtle.exportKey("raw", publicKey),
    sign: async (bytes: Uint8Array) => {
      await before(bytes)
      return crypto.subtle.sign("Ed25519", privateKey, bytes)
    },
  }
}
