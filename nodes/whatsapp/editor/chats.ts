import { parseChat } from '../../../src/channels/whatsapp/ids';
import { validator } from '../../shared/editor/validators';

/** Checks with the runtime's own parser. `separators` makes the field a list. */
export const chats = (name: string, separators?: RegExp): ReturnType<typeof validator> =>
  validator(name, (value) => {
    try {
      for (const entry of separators ? value.split(separators) : [value]) if (entry.trim()) parseChat(entry, name);
      return false;
    } catch {
      return 'whatsapp-config.invalid.chat';
    }
  });
