import { createHmac } from 'node:crypto';
import { recordStatus } from '../../../delivery/statuses';
import { parseObject } from '../../../http/request';
import { sameSecret, type Webhook } from '../../../http/webhook';
import type { Store } from '../../../store/store';
import type { Event, StatusMessage } from '../messages';
import { eventsOf } from './events';

export interface CloudWebhookOptions {
  phoneNumberId: string;
  appSecret: string;
  verifyToken: string;
  store: Store;
  receive: (events: Event[]) => Promise<void>;
  /** A delivery that had been sent has now failed. */
  failedLate: () => void;
}

export function cloudWebhook(options: CloudWebhookOptions): Webhook {
  const { phoneNumberId, appSecret, verifyToken, store } = options;

  async function record(status: StatusMessage): Promise<void> {
    const { messageId: providerId, deliveryId, payload, failure } = status;
    status.deliveryId = await recordStatus(store, { providerId, deliveryId }, { status: payload, error: failure });
    if (failure) options.failedLate();
  }

  return {
    verify({ method, query, headers, body }) {
      // Meta does not sign the handshake.
      if (method === 'GET')
        return query.get('hub.mode') === 'subscribe' && sameSecret(query.get('hub.verify_token'), verifyToken);
      const signature = `sha256=${createHmac('sha256', appSecret).update(body).digest('hex')}`;
      return sameSecret(headers['x-hub-signature-256']?.toString().toLowerCase(), signature);
    },

    async handle({ method, query, body }) {
      if (method === 'GET') return { status: 200, body: query.get('hub.challenge') ?? '' };
      const events = eventsOf(parseObject(body), phoneNumberId);
      await Promise.all(events.flatMap((event) => ('status' in event ? record(event.status) : [])));
      await options.receive(events);
      return { status: 200 };
    },
  };
}
