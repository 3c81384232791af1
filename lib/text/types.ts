export interface PayloadTypes {
  readonly t140PayloadType: number;
  readonly redPayloadType: number;
}

/** How text is sent. */
export interface TextFormat extends PayloadTypes {
  /** Generations; 0 sends plain packets. */
  readonly redundancy: number;
  /** Characters a second, as a mean over 10 s. */
  readonly cps: number;
}

export type Direction = "sendrecv" | "sendonly" | "recvonly" | "inactive";

/** What a peer's SDP says of its text stream. */
export interface PeerMedia {
  readonly t140PayloadType: number;
  /** Missing if it takes no RED. */
  readonly redPayloadType?: number;
  readonly redundancy: number;
  readonly cps: number;
  readonly direction: Direction;
  /** RFC 9071. */
  readonly hasMixer: boolean;
  /** RTP/AVP if missing. */
  readonly profile?: string;
  /** Its port is 0: it wants no text. */
  readonly isDeclined?: boolean;
}

export type AlertReason = "bell" | "interrupt";

/** A source is an SSRC or CSRC, as 8 hex digits. */
export type TextEvent =
  | { readonly type: "text"; readonly source: string; readonly text: string }
  | { readonly type: "alert"; readonly source: string; readonly reason: AlertReason }
  /** Another stream has begun, so the lines that are open will not be ended. */
  | { readonly type: "break" };
