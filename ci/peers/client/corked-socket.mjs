// A WebSocket whose first call cannot lose a race with the answer to its connection params.
import WebSocket from 'ws';

/**
 * Sends its first two messages in one write. The official client waits a timer tick between its
 * params and its first call. If a server refuses the params and closes within that tick, the call
 * is never sent, and stays queued while the client reconnects.
 */
export class CorkedSocket extends WebSocket {
  /** @type {import('node:net').Socket | undefined} */
  #connection;
  #sent = 0;

  /** @param {string} url */
  constructor(url) {
    super(url);
    this.once('upgrade', (response) => (this.#connection = response.socket));
  }

  /** @param {string} text */
  send(text) {
    this.#sent += 1;
    if (this.#sent === 1) this.#connection?.cork();
    super.send(text);
    if (this.#sent === 2) this.#connection?.uncork();
  }

  /**
   * @param {number} [code]
   * @param {string | Buffer} [reason]
   */
  close(code, reason) {
    // A socket that reconnected has no call to wait for.
    this.#connection?.uncork();
    super.close(code, reason);
  }
}
