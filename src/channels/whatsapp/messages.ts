import type { ErrorCode } from '../../errors';
import { MIB } from '../../errors';

/** What both modes send and receive. */

export const MAX_FILE_BYTES = 50 * MIB;

export interface MediaFile {
  filename: string;
  contentType: string;
  content: Buffer;
}

export interface Media extends MediaFile {
  kind: 'image' | 'video' | 'audio' | 'document';
}

export interface ApprovedTemplate {
  name: string;
  language: string;
  components: object[];
}

/** One WhatsApp message. */
export interface Part {
  /** The text, or the caption of the media. */
  text?: string;
  /** With a template, its header. */
  media?: Media;
  buttons?: { id: string; title: string }[];
  template?: ApprovedTemplate;
  quotedMessageId?: string;
}

export interface Outgoing {
  chat: string;
  parts: Part[];
}

export interface IncomingMessage {
  payload: string;
  type: 'text' | 'image' | 'video' | 'audio' | 'document' | 'sticker' | 'location';
  from?: string;
  fromJid: string;
  fromName?: string;
  fromMe: boolean;
  chatId: string;
  isGroup: boolean;
  timestamp: number;
  messageId: string;
  buttonId?: string;
  location?: { latitude: number; longitude: number; name?: string; address?: string };
  raw: unknown;
}

export interface Received {
  message: IncomingMessage;
  /** What its mode needs to download the message's file. */
  file?: { id: string; filename?: string };
}

export interface StatusMessage {
  payload: string;
  messageId: string;
  deliveryId?: string;
  chatId?: string;
  timestamp: number;
  failure?: { code: ErrorCode; providerCode?: number; message: string };
  raw: unknown;
}

export type Event = Received | { status: StatusMessage };
