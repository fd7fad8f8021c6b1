// One prefix in one step of one trial, and the state of the network at any moment of it.
// Times are nanoseconds from the cold start. An end of null means never.

class Scene {
  constructor(network, trial, step, prefix, history) {
    Object.assign(this, {network, trial, step, prefix, history});
    this.linkOf = new Map();
    network.links.forEach(([a, b], link) => {
      this.linkOf.set(`${a} ${b}`, {link, side: 0}).set(`${b} ${a}`, {link, side: 1});
    });
    this.events = trial.events.filter(event => [undefined, prefix].includes(event.prefix));
    const episodes = [...history.loops, ...history.holes];
    const times = [
      ...[...Scene.changes(history), ...trial.adjacencies].map(change => change[0]),
      ...this.events.map(event => event.time),
      ...episodes.flatMap(episode => [episode.start, episode.end]),
    ];
    const within = new Set([step.begin, ...times.filter(time => Scene.spans(step, time))]);
    // The first moment is the one just before the event.
    this.times = [step.begin - 1, ...[...within].sort((a, b) => a - b)];
  }

  static changes(history) {
    return [...history.routes, ...history.trees, ...history.announcements];
  }

  static spans(step, time) {
    return time !== null && time >= step.begin && time < (step.end ?? Infinity);
  }

  // An episode that began and ended at one instant still shows at that instant.
  static isOn({start, end}, time) {
    return start === time || (start < time && time < (end ?? Infinity));
  }

  // The last moment that is not after this time.
  momentAt(time) {
    return Math.max(0, this.times.findLastIndex(other => other <= time));
  }

  stateAt(time) {
    const {routers, links} = this.network;
    const state = {
      time,
      routes: routers.map(() => null),
      trees: routers.map(() => null),
      routers: routers.map(() => 'running'),
      links: links.map(() => 'up'),
      // A foreign router tells of no adjacencies, and uses every next hop that it has.
      held: links.map(() => (this.trial.foreign ? [1, 1] : [0, 0])),
      anchors: new Set(this.history.anchors),
      announcers: new Set(),
      receivers: new Set(this.history.receivers),
      // Each router's best next hop just before the event, and the routers that change at this time.
      formerHops: [],
      changing: new Set(),
    };
    const include = (set, router, included) => (included ? set.add(router) : set.delete(router));
    for (const event of this.events.filter(event => event.time <= time)) {
      if ('link' in event) state.links[event.link] = event.state;
      else if ('state' in event) state.routers[event.router] = event.state;
      else if ('prefix' in event) {
        include(state.anchors, event.router, event.anchors);
        include(state.receivers, event.router, event.receives);
      }
    }
    for (const [when, router, announced] of this.history.announcements) {
      if (when <= time) include(state.announcers, router, announced);
    }
    for (const [when, link, side, number] of this.trial.adjacencies) {
      if (when <= time) state.held[link][side] = number;
    }
    for (const [when, router, distance, anchor, hops] of this.history.routes) {
      if (when > time) break;
      state.routes[router] = hops ? {distance, anchor, hops} : null;
      if (when < this.step.begin) state.formerHops[router] = hops?.[0];
      else if (when === time) state.changing.add(router);
    }
    for (const [when, router, root, parent, upstream] of this.history.trees) {
      if (when <= time) state.trees[router] = {root, parent, upstream};
      if (when === time && when >= this.step.begin) state.changing.add(router);
    }
    this.markTrouble(state);
    return state;
  }

  // Whether there is a loop or a black hole comes from the analysis behind the table. What is left
  // to find here is which routers are in it just now. One that is already over is `fleeting`.
  markTrouble(state) {
    const find = (episodes, candidates, test) => {
      const named = episodes.filter(e => Scene.isOn(e, state.time)).flatMap(e => e.routers);
      const now = named.length ? [...new Set(candidates ?? named)].filter(test) : [];
      return Object.assign(new Set(now.length ? now : named), {fleeting: !now.length});
    };
    const {loops, holes} = this.history;
    state.looping = find(loops, state.routes.keys(), router => this.leadsTo(state, router, router));
    state.holes = find(holes, null, router => !this.canForward(state, router));
  }

  isAgreed(state, link) {
    const [ours, theirs] = state.held[link];
    return ours !== 0 && ours === theirs;
  }

  // The next hops among which a cycle is a loop.
  liveHops(state, router) {
    const hops = state.routes[router]?.hops ?? [];
    const counted = this.trial.ranked ? hops.slice(0, 1) : hops;
    return counted.filter(hop => this.isAgreed(state, this.linkOf.get(`${router} ${hop}`).link));
  }

  leadsTo(state, from, to) {
    const reached = new Set(this.liveHops(state, from));
    for (const router of reached) this.liveHops(state, router).forEach(hop => reached.add(hop));
    return reached.has(to);
  }

  canForward(state, router) {
    const hops = state.routes[router]?.hops;
    if (!hops) return false;
    if (!hops.length) return true;
    const ends = hops.map(hop => ({hop, ...this.linkOf.get(`${router} ${hop}`)}));
    const end = ends.find(({link, side}) => state.held[link][side] !== 0);
    return end !== undefined && this.isAgreed(state, end.link) && state.links[end.link] === 'up'
      && state.routers[end.hop] === 'running';
  }
}
