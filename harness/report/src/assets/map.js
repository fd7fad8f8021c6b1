// Draws a moment of a scene over the map, which can be zoomed and dragged.

function shape(tag, attributes) {
  const node = document.createElementNS('http://www.w3.org/2000/svg', tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  return node;
}

class MapView {
  constructor(frame, network) {
    this.network = network;
    this.svg = frame.querySelector('svg');
    this.links = [...this.svg.querySelector('.links').children];
    this.routers = [...this.svg.querySelector('.routers').children];
    this.below = shape('g', {class: 'overlay'});
    this.above = shape('g', {class: 'overlay'});
    this.svg.querySelector('.routers').before(this.below);
    this.svg.querySelector('.routers').after(this.above);
    this.svg.querySelector(':scope > title').remove();
    this.whole = this.svg.getAttribute('viewBox').split(' ').map(Number);
    const [, , width, height] = this.whole;
    frame.style.height = `min(max(100vh - 190px, 420px), ${1.3 * height}px, ${100 * height / width}vw)`;
    frame.style.minHeight = '160px';
    this.fit();
    this.listen();
  }

  fit() {
    this.setView(this.whole);
  }

  setView(view) {
    this.view = view;
    this.svg.setAttribute('viewBox', view.join(' '));
  }

  zoom(factor, about) {
    const [x, y, width, height] = this.view;
    if (width / factor >= this.whole[2]) return this.fit();
    about ??= {x: x + width / 2, y: y + height / 2};
    const corner = [about.x - (about.x - x) / factor, about.y - (about.y - y) / factor];
    this.setView([...corner, width / factor, height / factor]);
  }

  listen() {
    const under = event =>
      new DOMPoint(event.clientX, event.clientY).matrixTransform(this.svg.getScreenCTM().inverse());
    let grip = null;
    this.svg.onpointerdown = event => {
      grip = under(event);
      this.svg.setPointerCapture(event.pointerId);
    };
    this.svg.onlostpointercapture = () => { grip = null; };
    this.svg.onpointermove = event => {
      if (!grip) return;
      const [now, [x, y, ...size]] = [under(event), this.view];
      this.setView([x + grip.x - now.x, y + grip.y - now.y, ...size]);
    };
    this.svg.ondblclick = event => this.zoom(2, under(event));
    // The wheel alone still scrolls the page.
    this.svg.addEventListener('wheel', event => {
      if (!event.ctrlKey && !event.metaKey) return;
      event.preventDefault();
      this.zoom(event.deltaY < 0 ? 1.2 : 1 / 1.2, under(event));
    }, {passive: false});
  }

  draw(scene, state, showSpares) {
    this.below.replaceChildren();
    this.above.replaceChildren();
    this.drawLinks(scene, state);
    state.trees.forEach((tree, router) => tree && this.drawTree(router, tree));
    state.routes.forEach((route, router) => route && this.drawHops(scene, state, router, showSpares));
    this.routers.forEach((_, router) => this.drawRouter(state, router));
  }

  drawLinks(scene, state) {
    this.network.links.forEach((ends, link) => {
      const broken = state.links[link] !== 'up';
      const kind = broken ? ' broken' : scene.isAgreed(state, link) ? '' : ' idle';
      this.links[link].setAttribute('class', `link${kind}`);
      const [[ax, ay], [bx, by]] = ends.map(end => this.network.places[end]);
      if (broken) this.cross((ax + bx) / 2, (ay + by) / 2);
    });
  }

  drawTree(router, {root, parent, upstream}) {
    const [x, y] = this.network.places[router];
    for (const [kind, to] of [['branch', parent], ['subscription', upstream]]) {
      if (to === null) continue;
      const d = `M${x} ${y}L${this.network.places[to].join(' ')}`;
      this.below.prepend(shape('path', {class: kind, d, 'data-from': router, 'data-to': to}));
    }
    if (root === router) {
      const d = `M${x - 11} ${y - 11}h22v22h-22z`;
      this.above.append(shape('path', {class: 'root', d, 'data-router': router}));
    }
  }

  drawHops(scene, state, router, showSpares) {
    const inLoop = state.looping.has(router) ? scene.liveHops(state, router) : [];
    state.routes[router].hops.forEach((hop, rank) => {
      const looping = inLoop.includes(hop) && scene.leadsTo(state, hop, router);
      if (rank > 0 && !showSpares && !looping) return;
      const changed = scene.step.index > 0 && hop !== state.formerHops[router];
      const kind = looping ? ' looping' : rank > 0 ? ' spare' : changed ? ' changed' : '';
      // Two arrows along one link each keep to their own side.
      const opposed = state.routes[hop]?.hops.slice(0, showSpares ? Infinity : 1).includes(router);
      const arrow = this.arrow(router, hop, looping ? 4 : opposed || rank > 0 ? 2.5 : 0);
      arrow.setAttribute('class', `hop${kind}`);
      Object.assign(arrow.dataset, {from: router, to: hop});
      this.below.append(arrow);
    });
  }

  arrow(from, to, aside) {
    const [[ax, ay], [bx, by]] = [from, to].map(router => this.network.places[router]);
    const length = Math.hypot(bx - ax, by - ay);
    const angle = Math.atan2(by - ay, bx - ax) * 180 / Math.PI;
    // The head is short of the far end, where many links meet.
    const neck = Math.max(6, Math.min(length - 16, length * 0.62));
    const d = `M0 ${aside}H${neck}m7 0H${Math.max(neck + 7, length - 5)}M${neck} ${aside - 2.6}l7 2.6l-7 2.6z`;
    return shape('path', {d, transform: `translate(${ax} ${ay}) rotate(${angle})`});
  }

  drawRouter(state, router) {
    const [cx, cy] = this.network.places[router];
    const mark = (layer, tag, attributes) => layer.append(shape(tag, {...attributes, 'data-router': router}));
    const running = state.routers[router] === 'running';
    const kind = !running ? ' dead' : state.routes[router] ? '' : ' unrouted';
    this.routers[router].setAttribute('class', `router${kind}`);
    this.routers[router].firstChild.textContent = this.describe(state, router);
    if (state.changing.has(router)) mark(this.below, 'circle', {class: 'pulse', cx, cy, r: 14});
    if (state.receivers.has(router)) {
      mark(this.above, 'path', {class: 'receiver', d: `M${cx} ${cy - 10}l10 10l-10 10l-10-10z`});
    }
    if (state.anchors.has(router) || state.announcers.has(router)) {
      mark(this.above, 'path', {class: 'anchor', d: `M${cx - 8} ${cy - 8}h16v16h-16z`});
    }
    if (state.holes.has(router)) mark(this.above, 'circle', {class: 'hole', cx, cy, r: 7});
    if (state.looping.has(router)) mark(this.above, 'circle', {class: 'loop', cx, cy, r: 10});
    if (!running) this.cross(cx, cy);
  }

  cross(x, y) {
    this.above.append(shape('path', {class: 'cross', d: `M${x - 6} ${y - 6}l12 12m0-12l-12 12`}));
  }

  describe(state, router) {
    const names = this.network.routers;
    const route = state.routes[router];
    if (state.routers[router] !== 'running') return `${names[router]} is ${state.routers[router]}`;
    const {root = null, parent = null, upstream = null} = state.trees[router] ?? {};
    const tree = Object.entries({root, parent, 'subscribed to': upstream})
      .filter(([, other]) => other !== null).map(([role, other]) => `, ${role} ${names[other]}`).join('');
    if (!route) return `${names[router]} has no route${tree}`;
    if (!route.hops.length) return `${names[router]} is an anchor${tree}`;
    const hops = route.hops.map(hop => names[hop]).join(', ');
    const distance = route.distance === null ? '' : `distance ${route.distance} `;
    return `${names[router]} → ${hops} (${distance}to ${names[route.anchor] ?? 'an anchor'})${tree}`;
  }
}
