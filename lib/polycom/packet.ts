import { printable } from "../core/text";
import { CHANNEL_COUNT } from "./channels";

//  0        1         2          6        7             20      21      22            26
//  | opcode | channel | serial   | length | caller ID   | codec | flags | sample count | audio …
//  |------------------ every packet --------------------|--------- transmit packets only ------
//
// The audio is the previous frame and then the new one; the first packet of a page has only the new one.

const OPCODES = { alert: 0x0f, transmit: 0x10, end: 0xff } as const;
const CALLER_ID_OFFSET = 7;
export const CALLER_ID_BYTES = 13;
const HEADER_BYTES = CALLER_ID_OFFSET + CALLER_ID_BYTES;
const AUDIO_OFFSET = HEADER_BYTES + 6;
/** Two frames of 80 ms. */
const MAX_AUDIO_BYTES = 1280;

export interface PageHeader {
  readonly channel: number;
  readonly serial: number;
  readonly callerId: string;
}

export interface TransmitAudio {
  readonly codecByte: number;
  /** Of the new frame, on an 8 kHz clock whatever the codec. */
  readonly sampleCount: number;
  readonly audio: Uint8Array;
}

export type PagePacket = { readonly channel: number; readonly serial: number } & (
  { readonly kind: "alert" | "end" } | ({ readonly kind: "transmit" } & TransmitAudio)
);

/** Returns undefined for a malformed datagram. The audio is a view of the datagram. */
export function parsePacket(datagram: Uint8Array): PagePacket | undefined {
  if (datagram.length < HEADER_BYTES) return undefined;
  const channel = datagram[1];
  if (channel < 1 || channel > CHANNEL_COUNT) return undefined;
  const view = new DataView(datagram.buffer, datagram.byteOffset, datagram.length);
  const serial = view.getUint32(2);
  if (datagram[0] === OPCODES.alert) return { kind: "alert", channel, serial };
  if (datagram[0] === OPCODES.end) return { kind: "end", channel, serial };

  const audio = datagram.subarray(AUDIO_OFFSET);
  if (datagram[0] !== OPCODES.transmit || audio.length === 0 || audio.length > MAX_AUDIO_BYTES)
    return undefined;
  return {
    kind: "transmit",
    channel,
    serial,
    codecByte: datagram[20],
    sampleCount: view.getUint32(22),
    audio,
  };
}

/** The field always has 13 bytes, but some senders put the name's true length in the length byte. */
export function readCallerId(datagram: Uint8Array): string {
  const length = Math.min(datagram[CALLER_ID_OFFSET - 1], CALLER_ID_BYTES);
  const field = datagram.subarray(CALLER_ID_OFFSET, CALLER_ID_OFFSET + length);
  const name = field.includes(0) ? field.subarray(0, field.indexOf(0)) : field;
  return printable(decodeName(name)).trim();
}

/** UTF-8 where it is valid, else Latin-1. */
function decodeName(name: Uint8Array): string {
  try {
    // A full field may have been cut in the middle of a character.
    return new TextDecoder("utf-8", { fatal: true }).decode(name, {
      stream: name.length === CALLER_ID_BYTES,
    });
  } catch {
    return String.fromCharCode(...name);
  }
}

/** An alert or end packet. The caller ID is cut to 13 bytes of UTF-8, between characters. */
export function buildSignal(kind: "alert" | "end", { channel, serial, callerId }: PageHeader): Uint8Array {
  const packet = new Uint8Array(HEADER_BYTES);
  packet[0] = OPCODES[kind];
  packet[1] = channel;
  new DataView(packet.buffer).setUint32(2, serial);
  packet[CALLER_ID_OFFSET - 1] = CALLER_ID_BYTES;
  new TextEncoder().encodeInto(printable(callerId).normalize(), packet.subarray(CALLER_ID_OFFSET));
  return packet;
}

/** `signal` is the same page's alert packet, whose header is reused. */
export function buildTransmit(
  signal: Uint8Array,
  { codecByte, sampleCount, audio }: TransmitAudio,
  previousFrame: Uint8Array,
): Uint8Array {
  const packet = Buffer.allocUnsafe(AUDIO_OFFSET + previousFrame.length + audio.length);
  packet.set(signal);
  packet[0] = OPCODES.transmit;
  packet[20] = codecByte;
  packet[21] = 0;
  packet.writeUInt32BE(sampleCount, 22);
  packet.set(previousFrame, AUDIO_OFFSET);
  packet.set(audio, AUDIO_OFFSET + previousFrame.length);
  return packet;
}

export function formatSerial(serial: number): string {
  return serial.toString(16).padStart(8, "0");
}

/** Cuts it as the wire will, so that our own page events say what the phones show. */
export function fitCallerId(name: string): string {
  return name.slice(0, new TextEncoder().encodeInto(name, new Uint8Array(CALLER_ID_BYTES)).read);
}
