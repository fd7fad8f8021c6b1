// The replay's controls. The address always names the moment shown, as in
// #protocol=nlsr&step=1&prefix=/video&t=2.5 (milliseconds from the event).

class Player {
  constructor(network) {
    this.network = network;
    this.ui = {};
    for (const node of document.querySelectorAll('#replay [id]')) this.ui[node.id] = node;
    this.map = new MapView(this.ui.map, network);
    this.timer = null;
    this.listen();
    this.openAddress();
  }

  listen() {
    const {ui} = this;
    const choose = wanted => {
      this.stop();
      this.choose({protocol: ui.protocol.value, step: ui.step.value, ...wanted});
      this.go(0);
    };
    ui.protocol.onchange = ui.prefix.onchange = () => choose({prefix: ui.prefix.value});
    ui.step.onchange = () => choose({});
    ui.spares.onchange = () => this.go(this.moment);
    ui.slider.oninput = () => this.seek(Number(ui.slider.value));
    ui.back.onclick = () => this.seek(this.moment - 1);
    ui.forward.onclick = () => this.seek(this.moment + 1);
    ui.play.onclick = () => (this.timer ? this.stop() : this.play());
    ui['zoom-in'].onclick = () => this.map.zoom(1.5);
    ui['zoom-out'].onclick = () => this.map.zoom(1 / 1.5);
    ui['zoom-fit'].onclick = () => this.map.fit();
    addEventListener('hashchange', () => this.openAddress());
  }

  openAddress() {
    const wanted = Object.fromEntries(new URLSearchParams(location.hash.slice(1)));
    this.stop();
    const {opening, trials} = this.network;
    this.choose({protocol: trials[opening.trial]?.name, prefix: opening.prefix, ...wanted});
    this.ui.spares.checked = wanted.hops === 'all';
    const {times, step, history} = this.scene;
    const trouble = [...history.loops, ...history.holes].find(e => Scene.spans(step, e.start));
    const time = wanted.t ? step.begin + Math.round(wanted.t * 1e6) : trouble?.start ?? times.at(-1);
    this.show(this.scene.momentAt(time));
    if (wanted.protocol || wanted.step || wanted.prefix) this.ui.protocol.scrollIntoView();
  }

  // What is not asked for, or not there, is chosen so as to show the most trouble.
  choose(wanted) {
    const {ui, network} = this;
    const worst = (items, score) => items.reduce((a, b) => (score(b) > score(a) ? b : a));
    const trouble = step => 4 * (step.loops > 0) + 2 * (step.holes > 0) + (step.index > 0);
    const trials = network.trials.filter((_, index) => network.prefixes.some(p => p.trials[index]));
    const trial = trials.find(trial => trial.name === wanted.protocol)
      ?? worst(trials, trial => trouble(worst(trial.steps, trouble)));
    const step = trial.steps.find(step => `${step.index}` === wanted.step || step.label === wanted.step)
      ?? worst(trial.steps, trouble);
    const prefixes = this.prefixes(trial, step);
    const prefix = prefixes.find(prefix => prefix.name === wanted.prefix) ?? prefixes[0];
    const fill = (select, items, chosen, describe) => select.replaceChildren(
      ...items.map(item => new Option(...describe(item), false, item === chosen)));
    const noted = (name, ...notes) => (notes.some(Boolean) ? `${name} (${notes.filter(Boolean).join(', ')})` : name);
    const counts = ({loops, holes}) => [loops && counted(loops, 'loop'), holes && counted(holes, 'black hole')];
    fill(ui.protocol, trials, trial, ({name}) => [name, name]);
    fill(ui.step, trial.steps, step, step => [noted(step.label, ...counts(step)), step.index]);
    fill(ui.prefix, prefixes, prefix, p => [noted(p.name, ...counts(p), counted(p.changes, 'change')), p.name]);
    this.scene = new Scene(network, trial, step, prefix.name, prefix.history);
    ui.groups.hidden = !prefix.history.trees.length;
    ui.slider.max = this.scene.times.length - 1;
    ui.totals.textContent = `Over all prefixes, this step of this trial had ${counted(step.loops, 'loop')} and `
      + `${counted(step.holes, 'black hole')}. The slider moves from one change to the next.`;
    this.listEpisodes();
  }

  // Those with loops first, then those with black holes, then those that changed most.
  prefixes(trial, step) {
    const index = this.network.trials.indexOf(trial);
    const within = times => times.filter(time => Scene.spans(step, time)).length;
    const all = this.network.prefixes.filter(prefix => prefix.trials[index]).map(({name, trials}) => {
      const history = trials[index];
      const [loops, holes] = [history.loops, history.holes].map(list => within(list.map(e => e.start)));
      const changes = within(Scene.changes(history).map(change => change[0]));
      return {name, history, loops, holes, changes};
    });
    return all.sort((a, b) => !a.loops - !b.loops || !a.holes - !b.holes || b.changes - a.changes);
  }

  listEpisodes() {
    const MOST_BUTTONS = 24;
    const {ui, scene} = this;
    const last = scene.times.length - 1;
    ui.strip.setAttribute('viewBox', `0 0 ${last} 2`);
    ui.strip.replaceChildren();
    ui.episodes.replaceChildren();
    const kinds = [['Loop', scene.history.loops, 'var(--loop)'], ['Black hole', scene.history.holes, '#000']];
    kinds.forEach(([title, episodes, fill], y) => {
      for (const {start, end} of episodes) {
        if (start >= (scene.step.end ?? Infinity) || (end ?? Infinity) < scene.step.begin) continue;
        const [x, until] = [scene.momentAt(start), scene.momentAt(end ?? Infinity)];
        ui.strip.append(shape('rect', {x, y, width: Math.max(until - x, last / 200), height: 1, fill}));
        if (ui.episodes.children.length === MOST_BUTTONS) continue;
        const length = end === null ? 'to the end of the trial'
          : end === start ? 'for an instant' : `for ${milliseconds(end - start)}`;
        const textContent = `${title} at ${milliseconds(start - scene.step.begin)}, ${length}`;
        ui.episodes.append(element('button', {textContent, onclick: () => this.seek(x)}));
      }
    });
  }

  play() {
    const last = this.scene.times.length - 1;
    if (this.moment === last) this.show(0);
    this.ui.play.textContent = 'Pause';
    // A long scene goes faster, so that it lasts about ten seconds.
    const [pause, stride] = [Math.min(600, Math.max(40, 10000 / last)), Math.ceil(last / 250)];
    this.timer = setInterval(() => {
      this.show(this.moment + stride);
      if (this.moment === last) this.seek(last);
    }, pause);
  }

  stop() {
    clearInterval(this.timer);
    this.timer = null;
    this.ui.play.textContent = 'Play';
  }

  seek(moment) {
    this.stop();
    this.go(moment);
  }

  go(moment) {
    this.show(moment);
    const {trial, step, prefix, times} = this.scene;
    const t = ((times[this.moment] - step.begin) / 1e6).toFixed(6).replace(/\.?0+$/, '');
    const address = new URLSearchParams({protocol: trial.name, step: step.index, prefix, t});
    if (this.ui.spares.checked) address.set('hops', 'all');
    // Browsers refuse an address that changes as fast as a slider moves.
    clearTimeout(this.pendingAddress);
    this.pendingAddress = setTimeout(() => history.replaceState(null, '', `#${address}`), 150);
  }

  show(moment) {
    const {ui, scene} = this;
    const last = scene.times.length - 1;
    this.moment = ui.slider.value = Math.max(0, Math.min(moment, last));
    const state = scene.stateAt(scene.times[this.moment]);
    const when = this.moment ? `+${milliseconds(state.time - scene.step.begin)}` : 'before the event';
    ui.clock.textContent = `${when} · ${this.moment} of ${last}`;
    this.map.draw(scene, state, ui.spares.checked);
    this.narrate(state);
  }

  narrate(state) {
    const {routers: names, links} = this.network;
    const few = (items, limit) => items.length > limit
      ? [...items.slice(0, limit), `and ${items.length - limit} more`] : items;
    const trouble = (title, routers) => {
      const where = few([...routers].map(router => names[router]), 8).join(', ');
      const textContent = `${title}${routers.fleeting ? ', for an instant,' : ''} at ${where}. `;
      return routers.size ? [element('b', {textContent})] : [];
    };
    const {trial} = this.scene;
    const adjacency = ([, link, side, number]) =>
      `${names[links[link][side]]} ${number ? 'gains' : 'loses'} its adjacency with ${names[links[link][1 - side]]}`;
    const news = [
      ...trial.events.filter(event => event.time === state.time).map(event => event.text),
      ...[...state.changing].map(router => this.map.describe(state, router)),
      ...trial.adjacencies.filter(change => change[0] === state.time).map(adjacency),
    ];
    this.ui.happening.replaceChildren(
      ...trouble('Loop', state.looping), ...trouble('Black hole', state.holes), few(news, 4).join('; '));
  }
}

function counted(count, noun) {
  return `${count.toLocaleString('en')} ${noun}${count === 1 ? '' : 's'}`;
}

function milliseconds(nanoseconds) {
  return `${(nanoseconds / 1e6).toLocaleString('en', {maximumFractionDigits: 3})} ms`;
}

const scenes = document.getElementById('scenes');
if (scenes) new Player(JSON.parse(scenes.textContent));
