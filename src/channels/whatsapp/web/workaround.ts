/**
 * whatsapp-web.js 1.34.7 is older than two changes in WhatsApp Web, which break media in both directions:
 * - https://github.com/wwebjs/whatsapp-web.js/issues/201830: a message key's `_serialized` became `$1`.
 * - https://github.com/wwebjs/whatsapp-web.js/issues/201922: a file's private `__x_id` replaces its message's id.
 * Both are mended in the page, where the library trips over them. Other versions are left alone.
 */
export const needsWorkaround = (version: string): boolean => version === '1.34.7';

/** How the page says that the library has handed it something that it no longer understands. */
export const INCOMPATIBLE = /must include an id property/;

interface Page {
  require(name: 'WAWebMsgKey'): { prototype: object };
  require(name: 'WAWebSendMsgChatAction'): { addAndSendMsgToChat: (...args: object[]) => unknown };
  heraldMended?: boolean;
}

/** Runs in the page, so it can use nothing from outside its own body. */
export function mendPage(): void {
  const page = globalThis as unknown as Page;
  if (page.heraldMended) return;
  page.heraldMended = true;

  const { prototype } = page.require('WAWebMsgKey');
  if (!('_serialized' in prototype)) {
    Object.defineProperty(prototype, '_serialized', {
      configurable: true,
      get(this: { $1?: string }) {
        return this.$1;
      },
      // A build that still has the old name assigns it.
      set(this: object, value: string) {
        Object.defineProperty(this, '_serialized', { value, configurable: true, enumerable: true, writable: true });
      },
    });
  }

  const action = page.require('WAWebSendMsgChatAction');
  const send = action.addAndSendMsgToChat;
  action.addAndSendMsgToChat = (chat, message, ...rest) => {
    delete (message as { __x_id?: unknown }).__x_id;
    return send.call(action, chat, message, ...rest);
  };
}

/** A message's id in either form. A key loses its prototype on the way out of the page, and the mending with it. */
export function serializedId(id: {
  _serialized?: string;
  $1?: string;
  fromMe: boolean;
  remote: string;
  id: string;
}): string {
  return id._serialized ?? id.$1 ?? `${id.fromMe}_${id.remote}_${id.id}`;
}
