// Keeps the news coming from the recorder, and notices when it stops.
// @ts-nocheck

export const STALE_MS = 2500; // an idle tab gets news each second
const RETRY_MS = 1000;
const GIVE_UP_MS = 12000; // on a connection that is open and silent

export class Connection {
  /** `wantsSound()` is asked before each request. `onSilence(since)` is called again and again while no news comes. */
  constructor({ wantsSound, onNews, onSilence }) {
    Object.assign(this, { wantsSound, onNews, onSilence, heardAt: Date.now() });
    this.open();
    this.watch = setInterval(() => this.check(), RETRY_MS);
  }

  open() {
    const socket = new WebSocket(`ws://${location.host}${location.pathname}news`);
    const ask = () => socket.send(this.wantsSound() ? "sound" : "idle");
    Object.assign(this, { socket, openedAt: Date.now() });
    socket.onopen = ask;
    socket.onmessage = ({ data }) => {
      const news = JSON.parse(data);
      this.heardAt = Date.now();
      this.onNews(news);
      if (news.is_last) clearInterval(this.watch);
      else if (socket.readyState === WebSocket.OPEN) ask();
    };
  }

  check() {
    const now = Date.now();
    if (now - this.heardAt > STALE_MS) this.onSilence(this.heardAt);
    if (this.socket.readyState === WebSocket.CLOSED || now - Math.max(this.heardAt, this.openedAt) > GIVE_UP_MS) {
      this.socket.onmessage = null;
      this.socket.close();
      this.open();
    }
  }
}

/** Resolves to null, or to a sentence on what went wrong. */
export async function post(path, body) {
  try {
    const response = await fetch(path, { method: "POST", body, signal: AbortSignal.timeout(2 * STALE_MS) });
    return response.ok ? null : await response.text();
  } catch {
    return "No answer yet. It is safe to try again: nothing will be doubled.";
  }
}
