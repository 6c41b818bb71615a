import type { IncomingMessage } from 'node:http';
import { HttpError } from './problem.js';

export interface BodyLimits {
  readonly bytes: number;
  readonly milliseconds: number;
}

const tooLarge = (bytes: number): Error =>
  new HttpError(413, 'BODY_TOO_LARGE', `The request's body is larger than the limit of ${bytes} bytes.`);

const tooSlow = (milliseconds: number): Error =>
  new HttpError(408, 'TOO_SLOW', `The request's body did not arrive within ${milliseconds / 1000} seconds.`, {
    headers: { connection: 'close' },
  });

const cutShortError = (): Error => new HttpError(400, 'BODY_CUT_SHORT', 'The connection has closed.');

/** The end of the stream proves nothing: HTTP/2 ends a body that was cancelled halfway as it ends a whole one. */
const isGone = ({ aborted, socket }: IncomingMessage): boolean => aborted || socket.destroyed;

/** It keeps its own time, because a mounted handler cannot rely on the server's settings. */
export function readBody(request: IncomingMessage, { bytes, milliseconds }: BodyLimits): Promise<Buffer> {
  return new Promise((resolve, reject) => {
    if (isGone(request)) throw cutShortError();
    if (request.readableDidRead || request.readableEnded)
      throw new Error("Something has read the request's body already. Mount the CA before any body parser.");
    if (Number(request.headers['content-length']) > bytes) throw tooLarge(bytes);
    const cutShort = (): void => fail(cutShortError());
    const timer = setTimeout(() => fail(tooSlow(milliseconds)), milliseconds);
    const chunks: Buffer[] = [];
    let size = 0;

    function take(chunk: Buffer): void {
      size += chunk.length;
      if (size > bytes) fail(tooLarge(bytes));
      else chunks.push(chunk);
    }
    function finish(): void {
      if (isGone(request)) {
        cutShort();
        return;
      }
      stop();
      resolve(Buffer.concat(chunks, size));
    }
    function fail(error: Error): void {
      stop();
      reject(error);
    }
    // The rest flows on and is dropped: to close now would reset the connection before the client reads the answer.
    function stop(): void {
      clearTimeout(timer);
      request.off('data', take).off('end', finish).off('close', cutShort);
    }

    if (request.destroyed) cutShort();
    else request.on('data', take).on('end', finish).on('close', cutShort);
  });
}
