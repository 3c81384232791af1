import { connect } from "node:net";
import { describePeer } from "../core/address";
import { MAX_ANSWER_BYTES, answerTooLarge, serverFault } from "../speech/answers";
import { chooseVoice } from "../speech/choices";
import type { Dialect, ServerSettings, Service } from "../speech/types";
import { type Exchange, USUAL_PORTS, describing, synthesizing, transcribing } from "../speech/wyoming";

export function wyomingDialect({ host, port, model }: ServerSettings): Dialect {
  const portOf = (service: Service): number => port ?? USUAL_PORTS[service];

  async function run<Answer>(
    service: Service,
    exchange: Exchange<Answer>,
    signal: AbortSignal,
  ): Promise<Answer> {
    signal.throwIfAborted();
    const socket = connect({ host, port: portOf(service), noDelay: true });
    const abort = (): void => void socket.destroy(signal.reason as Error);
    signal.addEventListener("abort", abort);
    try {
      socket.write(exchange.request);
      for await (const bytes of socket) {
        if (socket.bytesRead > MAX_ANSWER_BYTES) throw answerTooLarge();
        const answer = exchange.read(bytes as Buffer);
        if (answer !== undefined) return answer;
      }
      // This is all that Whisper shows of a failure.
      throw serverFault("Closed with no answer; see the server's log");
    } finally {
      signal.removeEventListener("abort", abort);
      socket.destroy();
    }
  }

  return {
    placeOf: (service) => describePeer({ address: host, port: portOf(service) }),
    describe: (service, signal) => run(service, describing(), signal),
    transcribe: (samples, language, signal) =>
      run("captions", transcribing(samples, { name: model, language }), signal),
    synthesize: ({ text, voice }, info, signal) =>
      run("voices", synthesizing(text, chooseVoice(info.voices, voice, true)), signal),
  };
}
