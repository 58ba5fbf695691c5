/** Every command, with its line in the help. Each is loaded only when it is run. */
import type { RadCommand } from "./parsing/command.ts"

export interface Entry {
  /** None hides the command. */
  readonly about: string | undefined
  readonly load: () => Promise<RadCommand>
}

const from =
  <Name extends string>(load: () => Promise<Record<Name, RadCommand>>) =>
  (name: Name, about?: string): Entry => ({ about, load: async () => (await load())[name] })

const profile = from(() => import("./commands/profile.ts"))
const copies = from(() => import("./commands/clone.ts"))
const stored = from(() => import("./commands/stored.ts"))
const policies = from(() => import("./commands/policies.ts"))
const hosting = from(() => import("./commands/hosting.ts"))
const facts = from(() => import("./commands/facts.ts"))

export const sections: Readonly<Record<string, Readonly<Record<string, Entry>>>> = {
  You: {
    auth: from(() => import("./commands/auth.ts"))(
      "auth",
      "Create your identity, or add its key to ssh-agent",
    ),
    self: profile("self", "Show your identity"),
    config: from(() => import("./commands/config.ts"))("config", "Show or change your configuration"),
    path: profile("path", "Print the path of your Radicle home"),
  },
  Repositories: {
    init: from(() => import("./commands/init.ts"))("init", "Make a Radicle repository from a Git repository"),
    clone: copies("clone", "Fetch a repository from the network and make a working copy"),
    checkout: copies("checkout", "Make a working copy of a stored repository"),
    ls: stored("ls", "List repositories"),
    inspect: from(() => import("./commands/inspect.ts"))(
      "inspect",
      "Show a repository's id, identity or refs (also `rad .`)",
    ),
    id: from(() => import("./commands/id/index.ts"))(
      "id",
      "Propose changes to a repository's identity, and vote",
    ),
    remote: from(() => import("./commands/remote.ts"))(
      "remote",
      "Manage the Git remotes that stand for peers",
    ),
    publish: stored("publish", "Make a private repository public"),
    clean: stored("clean", "Remove other peers' data from a stored repository"),
    fork: stored("fork"),
  },
  "Working together": {
    issue: from(() => import("./commands/issue/index.ts"))("issue", "Open, read and discuss issues"),
    patch: from(() => import("./commands/patch/index.ts"))(
      "patch",
      "Read, check out, revise and review patches",
    ),
    inbox: from(() => import("./commands/inbox.ts"))("inbox", "See what others have done"),
    tx: from(() => import("./commands/tx.ts"))("tx", "See whether your writes have reached other nodes"),
    org: from(() => import("./commands/org.ts"))("org", "Keep projects together under members who vote"),
    web: from(() => import("./commands/web/index.ts"))("web", "Serve the web page and the REST API"),
    cob: from(() => import("./commands/cob/index.ts"))("cob"),
  },
  Network: {
    node: from(() => import("./commands/node/index.ts"))("node", "Start, stop and watch your node"),
    sync: from(() => import("./commands/sync.ts"))("sync", "Fetch a repository and announce your changes"),
    seed: policies("seed", "Replicate a repository, or list those that you do"),
    unseed: policies("unseed", "Stop replicating a repository"),
    follow: policies("follow", "Follow a peer, or list those that you do"),
    unfollow: policies("unfollow", "Stop following a peer"),
    block: policies("block", "Refuse a repository or a peer"),
    unblock: policies("unblock", "Lift a block"),
    watch: from(() => import("./commands/watch.ts"))("watch", "Wait for a ref to change"),
  },
  Upkeep: {
    doctor: from(() => import("./commands/doctor.ts"))(
      "doctor",
      "Check signatures, refs, the log and the views",
    ),
    sim: from(() => import("./commands/sim/index.ts"))(
      "sim",
      "Simulate a network under faults, and check its laws",
    ),
    conform: from(() => import("./commands/conform/index.ts"))(
      "conform",
      "Check whether another `rad` and its node follow the protocol",
    ),
    usage: hosting("usage", "Show what each repository takes on the disk"),
    backup: hosting("backup", "Copy your home, also while the node runs"),
    restore: hosting("restore", "Make your home from a backup"),
    stats: facts("stats", "Count what is stored and known"),
    debug: facts("debug", "Print facts for a bug report"),
    version: profile("version", "Print the version"),
    completion: {
      about: undefined,
      load: async () => (await import("./commands/completion.ts")).completionOf(catalogue),
    },
  },
}

export const catalogue: ReadonlyMap<string, Entry> = new Map(
  Object.values(sections).flatMap(Object.entries<Entry>),
)
