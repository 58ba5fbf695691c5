import type { VNode } from "preact"
import { useEffect } from "preact/hooks"
import type { KnownNode, NodePolicy, Peer } from "../../api/network.ts"
import { refresh, useLive, useSession } from "../data/live.ts"
import { write } from "../data/notices.ts"
import { Button, Dialog, Field } from "../parts/controls.tsx"
import { Copyable, Empty, Heading, List, Section, Status, Time } from "../parts/layout.tsx"
import { Person } from "../parts/names.tsx"

/** Connections are not in the changes feed. */
const pollMs = 2000

export const Follow = ({ node }: { readonly node: string }): VNode | null => {
  const path = `policies/nodes/${node}`
  const policy = useLive<{ policy: NodePolicy["policy"] | null }>(path).value?.policy
  if (policy === undefined) return null
  return (
    <Button run={() => (policy ? write("DELETE", path) : write("PUT", path, { policy: "follow" }))}>
      {policy ? `Un${policy}` : "Follow"}
    </Button>
  )
}

const Connection = ({ peer }: { readonly peer: Peer }) => (
  <>
    <div class="grow">
      <Person id={peer.id} />
      <div class="meta">
        <code>{peer.address.replace(/^.*@/, "")}</code> {peer.direction} over {peer.transport}, connected{" "}
        <Time ms={peer.since} />
      </div>
    </div>
    {peer.secure ? <Status status="encrypted" icon="lock" /> : <Status status="not encrypted" />}
    <Follow node={peer.id} />
    <Button run={() => write("DELETE", `peers/${peer.id}`)}>Disconnect</Button>
  </>
)

export const Peers = (): VNode => {
  const { addresses, did } = useSession()
  useEffect(() => {
    const timer = setInterval(() => document.hidden || refresh(), pollMs)
    return () => clearInterval(timer)
  }, [])
  return (
    <>
      <Heading title="Peers" lead="The nodes that this one is connected to, follows and has heard of.">
        <Dialog
          opener="Connect"
          look="primary"
          title="Connect to a node"
          action="Dial"
          submit={({ address }) =>
            write("POST", "peers", { address: address?.trim().replace(/^rad node connect\s+/, "") })
          }
        >
          <Field name="address" label="Address" hint="z6Mk…@host:port" isRequired />
        </Dialog>
      </Heading>
      <div class="columns">
        <div class="stack">
          <h2>Connected</h2>
          <List<Peer>
            path="peers"
            empty={
              <Empty icon="seed" title="No peers">
                Your writes are safe here, and go out when a seed connects.
              </Empty>
            }
          >
            {(peer) => <Connection peer={peer} />}
          </List>
          <h2>Followed and blocked</h2>
          <List<Pick<NodePolicy, "policy"> & { id: string }>
            path="policies/nodes"
            empty={<p class="muted">Nobody.</p>}
          >
            {({ id, policy }) => (
              <>
                <div class="grow">
                  <Person id={id} />
                </div>
                <Button run={() => write("DELETE", `policies/nodes/${id}`)}>Un{policy}</Button>
              </>
            )}
          </List>
          <h2>Address book</h2>
          <List<KnownNode> path="nodes" empty={<p class="muted">No node has announced itself yet.</p>}>
            {(known) => (
              <>
                <div class="grow">
                  <Person id={known.id} />
                </div>
                <span class="meta">
                  <code>{known.agent}</code> {known.announcedAt !== null && <Time ms={known.announcedAt} />}
                </span>
              </>
            )}
          </List>
        </div>
        <div class="sidebar">
          <Section title="Your key">
            <Copyable text={did} />
          </Section>
          <Section title="Listening on">
            {addresses.length === 0 && <span class="muted">Nothing</span>}
            {addresses.map((address) => (
              <Copyable key={address} text={address} />
            ))}
          </Section>
        </div>
      </div>
    </>
  )
}
