/** Forgets what was used longest ago once the weights of its values pass a bound. */
export class BoundedCache<Key, Value> {
  // Two generations stand in for an exact order of use, which would cost a write on every read.
  private recent = new Map<Key, Value>()
  private older = new Map<Key, Value>()
  private recentWeight = 0
  private readonly weightMax: number
  private readonly weigh: (value: Value) => number

  constructor(weightMax: number, weigh: (value: Value) => number) {
    this.weightMax = weightMax
    this.weigh = weigh
  }

  get(key: Key): Value | undefined {
    const recent = this.recent.get(key)
    if (recent !== undefined) return recent
    const older = this.older.get(key)
    return older === undefined ? undefined : this.set(key, older)
  }

  set(key: Key, value: Value): Value {
    const weight = this.weigh(value)
    if (weight > this.weightMax / 2) return value
    if (this.recentWeight + weight > this.weightMax / 2) {
      this.older = this.recent
      this.recent = new Map()
      this.recentWeight = 0
    }
    this.recent.set(key, value)
    this.recentWeight += weight
    return value
  }

  delete(key: Key): void {
    this.recent.delete(key)
    this.older.delete(key)
  }
}
