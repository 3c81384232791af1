export interface PanelModel {
  readonly typeByte: number;
  /** Unknown for the virtual panel. */
  readonly keys?: number;
  readonly sendsSync: boolean;
}

export const MODELS = {
  virtual: { typeByte: 0x2f, sendsSync: true },
  BP7100: { typeByte: 0x1c, keys: 4, sendsSync: false },
  TP5008: { typeByte: 0x21, keys: 8, sendsSync: true },
  TP5012: { typeByte: 0x1d, keys: 12, sendsSync: true },
  TP5024: { typeByte: 0x1e, keys: 24, sendsSync: true },
} as const satisfies Record<string, PanelModel>;

export type ModelName = keyof typeof MODELS;

export const MODEL_NAMES = Object.keys(MODELS) as ModelName[];

/** A key event has seven bits for the number. */
export const MAX_KEY = 127;
/** A bitmap has at most 15 bytes. */
export const MAX_BITMAP_KEY = 119;
export const MAX_LABEL_CHARACTERS = 14;
export const PANEL_NAME_CHARACTERS = 10;

/** By type byte. Nothing but their names is known. */
export const OTHER_MODELS: Readonly<Record<number, string | undefined>> = {
  0x01: "TP6008",
  0x02: "TP6024",
  0x03: "CP6032",
  0x04: "AP6000",
  0x05: "BP6000",
  0x06: "TP7016",
  0x07: "HN6000",
  0x08: "TP7010",
  0x09: "TA7000",
  0x0a: "TP7100",
  0x0f: "TP7210",
  0x11: "GP7020",
  0x15: "TW7100",
  0x16: "CE6000",
  0x17: "EL6000",
  0x18: "EL6001",
  0x19: "IR6000",
  0x1a: "plain audio",
  0x1b: "headset",
};
