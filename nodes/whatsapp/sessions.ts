import { join } from 'node:path';
import { WebSession, type WebSettings } from '../../src/channels/whatsapp/web/session';
import { digest } from '../../src/store/cursor';
import { MINUTE, SECOND, systemClock } from '../../src/time';
import type { Red } from '../shared/red';
import { decimal, readSettings, text } from '../../src/settings';
import { heraldFolder, storeOf, userFolder } from '../shared/store';

const LINGER = 2 * MINUTE;
const WEB_SETTINGS = { browserPath: text(), startTimeout: decimal(120, 1, 3600) };

export function readWebSettings(properties: unknown, owner: string): WebSettings {
  const { browserPath, startTimeout } = readSettings(WEB_SETTINGS, properties, owner);
  return { browserPath, startTimeoutMs: startTimeout * SECOND };
}

/**
 * A config node's web session. It is kept apart from the node, so that the dialog can start it before the first
 * deploy, and so that a deploy does not restart the browser. With neither node nor dialog, it soon ends.
 */
export class KeptSession {
  private static readonly all = new Map<string, KeptSession>();

  readonly session: WebSession;
  /** Disconnect was clicked, which a deploy does not undo. */
  stoppedByUser = false;
  private deployed = false;
  private cancelLinger?: () => void;

  private constructor(
    RED: Red,
    private readonly id: string,
  ) {
    const folder = join(heraldFolder(RED), 'whatsapp', /^\w[\w.-]{0,99}$/.test(id) ? id : digest(id));
    this.session = new WebSession({ folder, userFolder: userFolder(RED), store: storeOf(RED), clock: systemClock });
  }

  static of(RED: Red, id: string): KeptSession {
    const kept = this.all.get(id) ?? new KeptSession(RED, id);
    this.all.set(id, kept);
    return kept.keepAlive();
  }

  /** For a config node that is gone, or no longer in web mode. */
  static async end(id: string): Promise<void> {
    const kept = this.all.get(id);
    if (!kept) return;
    kept.deployed = false;
    kept.session.onMessage = undefined;
    await kept.keepAlive().session.disconnect();
  }

  adopt(settings: WebSettings): void {
    this.deployed = true;
    this.keepAlive();
    const { profile, view } = this.session;
    const wanted = profile.linked || view.error?.code === 'SOFTWARE_MISSING';
    if (wanted && !this.stoppedByUser) this.session.connect(settings);
  }

  release(): void {
    this.deployed = false;
    this.keepAlive();
  }

  private keepAlive(): this {
    this.cancelLinger?.();
    if (this.deployed) return this;
    let wanted = false;
    const cancel = systemClock.after(LINGER, () => {
      // It stays listed until its browser has gone, so that no second session opens the same profile.
      void this.session.disconnect().then(() => wanted || KeptSession.all.delete(this.id));
    });
    this.cancelLinger = () => {
      wanted = true;
      cancel();
    };
    return this;
  }
}
