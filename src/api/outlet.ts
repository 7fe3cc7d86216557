import type { Handover } from '../delivery/handover';
import { Outbox } from '../delivery/outbox';
import { asHeraldError, type HeraldError } from '../errors';
import { ProblemNotice } from '../problem-notice';
import type { Store } from '../store/store';
import { systemClock } from '../time';
import { type BuiltAdapter, SURROUNDINGS } from './adapters';
import type { Alert, AlertsOptions } from './types';

const MAX_BACKLOG = 100_000;

export interface OutletOptions extends Required<Pick<AlertsOptions, 'onFailure' | 'onProblem'>> {
  store: Store;
  handover: Handover;
}

/** One adapter with a queue of its own, so that its trouble delays no other. */
export class Outlet {
  private readonly outbox: Outbox<unknown>;
  private readonly closing = new AbortController();

  constructor(
    readonly adapter: BuiltAdapter,
    private readonly options: OutletOptions,
  ) {
    const { name, queue: queueName, sender, retryForMs } = adapter;
    const { store, handover, onFailure, onProblem } = options;
    const tell = ({ message }: HeraldError): void => onProblem(`${name}: ${message}`);
    const obstacles = new ProblemNotice(tell);
    this.outbox = new Outbox({
      name: queueName,
      store,
      handover,
      clock: systemClock,
      concurrency: 1,
      maxBacklog: MAX_BACKLOG,
      channel: sender.channel,
      onUnknown: sender.onUnknown,
      retryForMs,
      report({ error, delivery: { attempts } }, alert) {
        if (error)
          onFailure({ adapter: name, code: error.code, error: error.message, attempts, alert: alert as Alert });
      },
      changed: ({ obstacle }) => obstacles.note(obstacle),
      trouble: tell,
    });
    this.outbox.start();
  }

  send(alert: Alert): void {
    const { name, sender, render } = this.adapter;
    const msg = { ...alert };
    const rules = { allowFiles: false, allowUrls: false, signal: this.closing.signal };
    const drafting = async (): ReturnType<typeof sender.compose> =>
      sender.compose(msg, render(msg, SURROUNDINGS), rules);
    this.outbox.accept(drafting(), msg).catch((cause: unknown) => {
      const { code, message } = asHeraldError(cause);
      this.options.onFailure({ adapter: name, code, error: message, attempts: 0, alert });
    });
  }

  /** The sends that are unfinished, or whose outcome has not been told. */
  outstanding(): Promise<number> {
    return this.outbox.outstanding();
  }

  async close(): Promise<void> {
    this.closing.abort();
    await this.outbox.close();
    this.adapter.sender.close?.();
  }
}
