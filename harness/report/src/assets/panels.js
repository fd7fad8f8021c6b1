// Shows one panel of each group at a time, with a row of choices for each level of their paths.

function element(tag, properties = {}, children = []) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

function choiceRow(choices, chosen, choose) {
  const MOST_BUTTONS = 10;
  const row = element('div', {className: 'choices'});
  if (choices.length > MOST_BUTTONS) {
    const options = choices.map(choice => new Option(choice, choice, false, choice === chosen));
    row.append(element('select', {onchange: event => choose(event.target.value)}, options));
    return row;
  }
  for (const choice of choices) {
    const button = element('button', {textContent: choice, onclick: () => choose(choice)});
    button.setAttribute('aria-pressed', choice === chosen);
    row.append(button);
  }
  return row;
}

for (const group of document.querySelectorAll('.panels')) {
  const panels = [...group.children].map(node => ({node, path: JSON.parse(node.dataset.path)}));
  if (panels.length < 2) continue;
  const rows = element('div');
  group.prepend(rows);
  group.classList.add('switched');
  const show = wanted => {
    let open = panels;
    rows.replaceChildren();
    for (let level = 0; level < open[0].path.length; level++) {
      const choices = [...new Set(open.map(panel => panel.path[level]))];
      if (!choices.includes(wanted[level])) wanted[level] = choices[0];
      open = open.filter(panel => panel.path[level] === wanted[level]);
      if (choices.length < 2) continue;
      const position = rows.children.length;
      rows.append(choiceRow(choices, wanted[level], choice => {
        wanted[level] = choice;
        show(wanted);
        rows.children[position].querySelector('select, [aria-pressed="true"]').focus();
      }));
    }
    for (const panel of panels) panel.node.classList.toggle('closed', panel !== open[0]);
  };
  show([]);
}
