/** A job's part in a flow. */
export interface FlowMember {
  readonly weight: number;
  requests: number;
  /** Set while it waits for the others. */
  wake: (() => void) | undefined;
}

/** Keeps the requests of the jobs with one `flow_id` in proportion to their weights. */
export class Flow {
  private readonly members: FlowMember[] = [];
  private weight = 0;
  private requests = 0;

  join(weight: number): FlowMember {
    const member = { weight, requests: 0, wake: undefined };
    this.members.push(member);
    this.weight += weight;
    return member;
  }

  leave(member: FlowMember): void {
    this.members.splice(this.members.indexOf(member), 1);
    this.weight -= member.weight;
    this.requests -= member.requests;
    this.wakeThoseBehind();
  }

  isAhead(member: FlowMember): boolean {
    return member.requests * this.weight > member.weight * (this.requests + 1);
  }

  count(member: FlowMember): void {
    member.requests++;
    this.requests++;
    this.wakeThoseBehind();
  }

  private wakeThoseBehind(): void {
    for (let index = 0; index < this.members.length; index++) {
      const member = this.members[index];
      const { wake } = member;
      if (wake === undefined || this.isAhead(member)) continue;
      member.wake = undefined;
      wake();
    }
  }
}
