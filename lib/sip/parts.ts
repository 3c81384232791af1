import { commonsOf } from "../core/commons";
import type { EngineOutput, Peer } from "../core/machine";
import { Audience } from "./audience";
import { Calls } from "./calls";
import type { MediaCounters } from "./channel";
import { ClientTransactions } from "./client-transactions";
import { Commands } from "./commands";
import { Dispatcher, type DispatcherParts } from "./dispatcher";
import { Gate } from "./gate";
import { MediaPorts } from "./media-ports";
import { Playbacks } from "./playbacks";
import { Problem } from "./problem";
import { Registrar } from "./registrar";
import { Registration } from "./registration";
import { Resolver } from "./resolver";
import { SocketRouter } from "./socket-router";
import type { Stack } from "./stack";
import { Targets } from "./targets";
import { Timers } from "./timers";
import { Trace } from "./trace";
import { Transport } from "./transport";
import type { AccountEvent, AccountSettings } from "./types";

/** All that one account is made of. */
export interface Parts extends DispatcherParts {
  readonly counters: DispatcherParts["counters"] & MediaCounters & { messagesOut: number };
  readonly router: SocketRouter;
  readonly ports: MediaPorts;
  readonly dispatcher: Dispatcher;
  readonly commands: Commands;
  readonly playbacks: Playbacks;
}

export function assemble(
  settings: AccountSettings,
  output: EngineOutput<AccountEvent>,
  onListenerNews: (local?: Peer) => void,
): Parts {
  const counters = {
    ...{ messagesIn: 0, messagesOut: 0, malformed: 0, refused: 0 },
    ...{ rtpIn: 0, rtpOut: 0, rtpRefused: 0, lostPackets: 0, latePackets: 0 },
  };
  const wallClockMs = (): number => output.wallClockMs();
  const [timers, trace, router] = [new Timers(), new Trace(wallClockMs), new SocketRouter(output.sockets)];
  const transport: Transport = new Transport(settings, router, timers, {
    sendDatagram: (bytes, to) => output.send(bytes, to),
    message: (bytes, source) => dispatcher.receive(bytes, source),
    sent(bytes, flow): void {
      counters.messagesOut++;
      trace.add("out", bytes, flow, "known");
    },
    malformed: () => counters.malformed++,
    isKnown: (source) => gate.isKnown(source),
    connectionClosed: (flow) => registration?.connectionClosed(flow),
    listenerNews: onListenerNews,
  });
  const resolver = new Resolver(settings, router, timers);
  const stack: Stack = {
    settings,
    timers,
    transport,
    resolver,
    requests: new ClientTransactions(timers, transport.send),
  };

  const audience = new Audience((client, event) => output.emit(client, event));
  const registrar = new Registrar(timers, audience.tell);
  const registration = settings.server && new Registration(stack, settings.server, audience.tell);
  const gate = new Gate(settings, registrar, registration);
  const targets = new Targets(stack, registrar, registration);
  const [problem, ports] = [new Problem(timers), new MediaPorts(settings, router)];
  const calls = new Calls(
    {
      ...{ ...stack, audience, counters, ports, wallClockMs, commons: commonsOf(output) },
      isAllowed: (address) => gate.isAllowed(address),
      blame: (text) => problem.blame(text),
    },
    targets,
  );
  const served = { ...stack, gate, registrar, registration, calls, audience, trace, problem, counters };
  const dispatcher = new Dispatcher(served);
  const [commands, playbacks] = [new Commands(stack, calls, targets), new Playbacks(calls, audience.emit)];
  return { ...served, router, ports, dispatcher, commands, playbacks };
}
