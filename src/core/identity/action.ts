import * as Schema from "effect/Schema"
import { decodeMultibase, encodeMultibase, OidFromText, spelled } from "../ids.ts"
import { nullable, tagged } from "../json/shape.ts"
import { memoize } from "../memo.ts"
import { signatureSizeBytes } from "../signature.ts"

// Base 58 is slow, and a schema reads each text twice: to check it, and to respell it.
const parseSignature = memoize(16, (text: string) => {
  const bytes = decodeMultibase(text)
  return bytes?.length === signatureSizeBytes ? encodeMultibase(bytes) : undefined
})

const Signature = spelled(Schema.String, "a signature", parseSignature)

const description = Schema.optionalKey(Schema.String)

export const IdentityAction = tagged(
  "type",
  {
    revision: {
      title: Schema.String,
      description,
      blob: OidFromText,
      parent: nullable(OidFromText),
      signature: Signature,
    },
    // Heartwood's spelling. `revision.edit` does not decode.
    RevisionEdit: { revision: OidFromText, title: Schema.String, description },
    "revision.accept": { revision: OidFromText, signature: Signature },
    "revision.reject": { revision: OidFromText },
    "revision.redact": { revision: OidFromText },
  },
  { isNumbered: false },
)
export type IdentityAction = typeof IdentityAction.Type

export type ActionOf<Type extends IdentityAction["type"]> = Extract<IdentityAction, { readonly type: Type }>
