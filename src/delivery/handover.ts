/**
 * The way out to a flow. Wires acknowledge nothing, so whoever emits from stored state waits for `open`,
 * emits, waits for `landed`, and only then records its progress. A crash in between repeats; it never loses.
 */
export interface Handover {
  /** Resolves when emitted messages would reach their nodes. Rejects if the signal aborts, or the flows fail to start. */
  open(signal: AbortSignal): Promise<void>;
  /**
   * Resolves when what was emitted has crossed the wires, and any outbox that it reached has stored it.
   * `cut` says that a deploy began meanwhile, so that it may have been dropped and must be emitted again.
   */
  landed(): Promise<'cut' | void>;
}
