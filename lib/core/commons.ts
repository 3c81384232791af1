import { Arbiter, type ClaimTable } from "./arbiter";
import { Rooms } from "./rooms";
import { Trails } from "./trails";

/** What one machine knows of the others in its thread. */
export interface Commons {
  readonly arbiter: Arbiter;
  readonly trails: Trails;
  readonly rooms: Rooms;
}

/** One for each thread. */
export class Neighbourhood {
  private readonly rooms = new Rooms();
  private readonly trails = new Trails();
  private readonly claims: ClaimTable = new Map();

  join(): Commons {
    return { arbiter: new Arbiter(this.claims), trails: this.trails, rooms: this.rooms };
  }
}

/** A machine that is run by hand has no neighbours. */
export function commonsOf(output: { readonly commons?: Commons }): Commons {
  return output.commons ?? new Neighbourhood().join();
}
