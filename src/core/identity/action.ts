import * as Schema from "effect/Schema"
import { decodeMultibase, encodeMultibase, OidFromText, spelled } from "../ids.ts"
import { nullable, tagged } from "../json/shape.ts"
import { signatureSizeBytes } from "../signature.ts"

const Signature = spelled(Schema.String, "a signature", (text) => {
  const bytes = decodeMultibase(text)
  return bytes?.length === signatureSizeBytes ? encodeMultibase(bytes) : undefined
})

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
