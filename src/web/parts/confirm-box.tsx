import type { VNode } from "preact"
import { FieldFrame } from "./controls.tsx"
import { useField } from "./form-state.ts"

/** A box that must be ticked to go on after a warning. No draft ticks it. */
export const ConfirmBox = ({ label }: { readonly label: string }): VNode => {
  const state = useField("anyway", "")
  return (
    <FieldFrame name="anyway" label={label} state={state}>
      <input {...state.aria} type="checkbox" name="anyway" />
    </FieldFrame>
  )
}
