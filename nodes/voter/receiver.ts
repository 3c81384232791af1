import { parseSettings } from "../../lib/core/fields";
import type { DigitEvent, HostNews } from "../../lib/voter/types";
import type { NodeContext } from "../common/register";
import { attachRequests } from "../common/requests";
import { type SourceOutput, attachSource } from "../common/source";
import { readCommand } from "./commands";
import { useVoter } from "./host";
import { RECEIVER_FIELDS } from "./settings";

/** A board's transmit buffer, and its receiver's squelch. */
const BOARD_DELAY_MS = 800;
/** These are given again if the media engine restarts. */
const LASTING_COMMANDS = ["priority", "lockout", "txlockout", "transmitter"];

export function setUpReceiver(context: NodeContext): void {
  const { node, config, inputs } = context;
  const settings = parseSettings(RECEIVER_FIELDS, config);
  const { endpoint, voter: chosen } = useVoter(context, settings.voter);
  const voter = chosen.name;
  let winner: string | null = null;
  const report = ({ type, payload }: HostNews, output: SourceOutput): void =>
    output.event({ topic: type, payload: structuredClone(payload), voter });
  let held: DigitEvent | undefined;
  const reportKey = (event: DigitEvent, output: SourceOutput): void => {
    // A node that starts during a digit has not told its press.
    if (!event.isPressed && !held) return;
    held = event.isPressed ? event : undefined;
    output.event({ topic: "key", payload: event.isPressed, key: event.digit, source: event.source, voter });
  };

  attachSource(context, endpoint, {
    protocol: "voter",
    audio: settings.audio,
    echoTailMs: settings.halfDuplex ? chosen.bufferMs + BOARD_DELAY_MS : undefined,
    options: (wantsAudio) => ({ voter, listen: { wantsAudio, wantsDigits: settings.digits } }),
    deafOptions: { voter },
    take(event, output) {
      if (event.type === "vote") winner = event.payload.winner;
      if (event.type === "audio") output.audio({ ...event, details: { voter, hostId: config.host } });
      else if (event.type === "key") reportKey(event, output);
      else if ("payload" in event) report(event, output);
    },
    // Sites are not reported as down: an alarm would go off at each deploy.
    abandon(output) {
      if (held) reportKey({ ...held, isPressed: false }, output);
      if (winner !== null) report({ type: "vote", payload: { winner: null, rssi: {} } }, output);
      winner = null;
    },
    activity: () => winner ?? undefined,
  });

  const { requests, control } = attachRequests(context, endpoint, { voter });
  inputs.listen((msg, done) => {
    const command = readCommand(msg);
    if (!command) return done();
    const answer = (result: object): void => {
      if (LASTING_COMMANDS.includes(command.type))
        control.retain(`${command.type} ${voter} ${"site" in command ? command.site : ""}`, command);
      const payload = { command: command.type, ...result };
      node.send([{ ...msg, topic: "command", payload, voter, protocol: "voter" }, null]);
    };
    requests.make(done, (requestId) => control.send({ ...command, requestId }), answer);
  });
}
