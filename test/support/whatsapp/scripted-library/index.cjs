// Takes the place of whatsapp-web.js in a user folder. It passes each call to the test, and emits what the test says.
const { EventEmitter } = require('node:events');
const { connect } = require('node:net');
const { createInterface } = require('node:readline');
const { controlPort } = require('./package.json');

class Client extends EventEmitter {
  info = { wid: { _serialized: '15550100000@c.us' } };
  #calls = [];

  constructor({ authStrategy }) {
    super();
    this.socket = connect(controlPort, '127.0.0.1').on('error', () => {});
    createInterface({ input: this.socket }).on('line', (line) => {
      const { id, result, error, event, argument, fault } = JSON.parse(line);
      if (fault === 'throw') throw new TypeError('thrown in a listener');
      while (fault === 'freeze');
      if (event) this.emit(event, event === 'message_create' ? this.#message(argument) : argument);
      else if (error) this.#calls[id].reject(new Error(error));
      else this.#calls[id].resolve(result);
    });
    for (const method of ['getState', 'getNumberId', 'getContactLidAndPhone', 'getChats', 'sendMessage', 'logout']) {
      this[method] = (...args) => this.#call(method, ...args);
    }
    this.initialize = () => this.#call('initialize', authStrategy.dataPath, process.pid);
  }

  async destroy() {}

  async getMessageById(id) {
    const data = await this.#call('getMessageById', id);
    return data && this.#message(data);
  }

  #message(data) {
    return { ...data, downloadMedia: () => this.#call('downloadMedia', data.id._serialized) };
  }

  #call(method, ...args) {
    return new Promise((resolve, reject) => {
      this.socket.write(`${JSON.stringify({ id: this.#calls.push({ resolve, reject }) - 1, method, args })}\n`);
    });
  }
}

class LocalAuth {
  constructor({ dataPath }) {
    this.dataPath = dataPath;
  }
}

class MessageMedia {
  constructor(mimetype, data, filename) {
    Object.assign(this, { mimetype, data, filename });
  }
}

module.exports = { Client, LocalAuth, MessageMedia };
