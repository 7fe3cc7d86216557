import { EventEmitter } from 'node:events';
import type { NodeStatus } from 'node-red';
import { CloudApi } from '../../src/channels/whatsapp/cloud/api';
import { cloudWebhook } from '../../src/channels/whatsapp/cloud/webhook';
import type { Mode } from '../../src/channels/whatsapp/ids';
import type { Outgoing } from '../../src/channels/whatsapp/messages';
import { type Downloader, Receiver, type Subscriber } from '../../src/channels/whatsapp/receiver';
import { WebChannel } from '../../src/channels/whatsapp/web/channel';
import type { View } from '../../src/channels/whatsapp/web/client-run';
import type { Channel } from '../../src/delivery/channel';
import { asHeraldError, type HeraldError } from '../../src/errors';
import { SECOND, systemClock } from '../../src/time';
import { createHandover } from '../shared/handover';
import type { Node, Properties, Red } from '../shared/red';
import { choice, decimal, invalidSettings, labelOf, readSettings, text } from '../shared/settings';
import { storeOf } from '../shared/store';
import { serveWebhook } from '../shared/webhooks';
import { KeptSession, readWebSettings } from './sessions';

const SETTINGS = { mode: choice(['web', 'official']), timeout: decimal(60, 1, 600) };
const CLOUD_SETTINGS = {
  baseUrl: text('https://graph.facebook.com/v26.0'),
  phoneNumberId: text(),
  webhookPath: text('/whatsapp/webhook'),
};
const CREDENTIALS = { token: text(), appSecret: text(), verifyToken: text() };
const FILLS = { disconnected: 'grey', initializing: 'yellow', waiting_for_qr: 'yellow', failed: 'red' } as const;

/** What a `whatsapp-config` owns. Emits `change` for a new state or a late failure, and `ready` when it can send again. */
export class WhatsAppAccount extends EventEmitter<{ change: []; ready: []; problem: [HeraldError, object] }> {
  readonly mode: Mode;
  readonly channel: Channel<Outgoing> & Downloader;
  private readonly label: string;
  private view?: View;
  private receiver?: Receiver;
  private detach?: (removed: boolean) => void | Promise<void>;

  constructor(
    private readonly RED: Red,
    private readonly node: Node,
    properties: Properties,
  ) {
    super();
    this.setMaxListeners(0);
    this.label = labelOf('WhatsApp account', properties);
    const { mode, timeout } = readSettings(SETTINGS, properties, this.label);
    this.mode = mode;
    this.channel =
      mode === 'web' ? this.openWeb(properties, timeout * SECOND) : this.openCloud(properties, timeout * SECOND);
  }

  /** The web session's state for a node's status, unless that is ready. */
  unready(): Required<Pick<NodeStatus, 'fill' | 'text'>> | undefined {
    const state = this.view?.state ?? 'ready';
    return state === 'ready' ? undefined : { fill: FILLS[state], text: this.RED._(`whatsapp-config.state.${state}`) };
  }

  subscribe(subscriber: Subscriber): () => void {
    if (!this.receiver)
      throw invalidSettings(this.label, 'receiving takes its app secret, without which there is no webhook');
    const { subscribers } = this.receiver;
    subscribers.add(subscriber);
    return () => subscribers.delete(subscriber);
  }

  async close(removed: boolean): Promise<void> {
    await Promise.all([this.detach?.(removed), this.receiver?.close()]);
  }

  private openWeb(properties: Properties, timeoutMs: number): WebChannel {
    const settings = readWebSettings(properties, this.label);
    const kept = KeptSession.of(this.RED, this.node.id);
    const { session } = kept;
    const channel = new WebChannel(session, timeoutMs);
    const receiver = this.startReceiver(channel);
    // This stays in place over a deploy, so that what arrives meanwhile is stored.
    session.onMessage = (received) =>
      void receiver.add([received]).catch((error: unknown) => this.trouble(asHeraldError(error), received.message));

    let lastProblem: string | undefined;
    const follow = (): void => {
      const { state, error } = (this.view = session.view);
      if (error && error.message !== lastProblem) this.trouble(error);
      if (error || state === 'ready') lastProblem = error?.message;
      this.emit('change');
      if (state === 'ready') this.emit('ready');
    };
    this.view = session.view;
    session.on('change', follow);
    kept.adopt(settings);
    this.detach = (removed) => {
      session.off('change', follow);
      return removed ? KeptSession.end(this.node.id) : kept.release();
    };
    return channel;
  }

  private openCloud(properties: Properties, timeoutMs: number): CloudApi {
    void KeptSession.end(this.node.id);
    const { baseUrl, phoneNumberId, webhookPath } = readSettings(CLOUD_SETTINGS, properties, this.label);
    const { token, appSecret, verifyToken } = readSettings(CREDENTIALS, this.node.credentials, this.label);
    if (!/^https?:\/\/\S+$/i.test(baseUrl) || !URL.canParse(baseUrl))
      throw invalidSettings(this.label, 'its base URL is no URL');
    if (!/^\d+$/.test(phoneNumberId))
      throw invalidSettings(this.label, "it needs Meta's phone number id, which is digits only");
    if (!token) throw invalidSettings(this.label, 'it has no token');

    const bareToken = token.replace(/^Bearer\s+|\s/gi, '');
    const api = new CloudApi({ baseUrl: baseUrl.replace(/\/+$/, ''), phoneNumberId, token: bareToken, timeoutMs });
    if (appSecret) {
      const webhook = cloudWebhook({
        ...{ phoneNumberId, appSecret, verifyToken, store: storeOf(this.RED) },
        receive: (events) => receiver.add(events),
        failedLate: () => this.emit('change'),
      });
      this.detach = serveWebhook(this.RED, webhookPath, webhook, (error) => this.trouble(error));
      const receiver = this.startReceiver(api);
    }
    return api;
  }

  private startReceiver(downloader: Downloader): Receiver {
    const store = storeOf(this.RED);
    return (this.receiver = new Receiver({
      owner: `whatsapp:${this.node.id}`,
      store,
      clock: systemClock,
      handover: createHandover(store),
      downloader,
      trouble: (error) => this.trouble(error),
    }));
  }

  /** A config node's errors reach no Catch node, so they go through the in nodes if there are any. */
  private trouble(error: HeraldError, msg: object = {}): void {
    if (!this.emit('problem', error, msg)) this.node.error(error.message);
  }
}
