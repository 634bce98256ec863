// Draws each <figure> that plot.py wrote. `data-drawn` on the body says that all are done.
"use strict";

const plots = (() => {
  const linkedRanges = new Map();
  const drawn = new WeakMap();

  function unpack(column) {
    if (typeof column !== "string") return column;
    return new Float64Array(Uint8Array.from(atob(column), (c) => c.charCodeAt(0)).buffer);
  }

  function dataOf(glyph, columns) {
    return Object.fromEntries(Object.entries(glyph.columns).map(([key, index]) => [key, columns[index]]));
  }

  function style(plot) {
    const font = getComputedStyle(document.body).fontFamily;
    plot.setv({ outline_line_color: "#dde2e9", min_border_left: 68, min_border_right: 12, min_border_top: 6 });
    if ("only_visible" in plot.y_range) plot.y_range.only_visible = true;
    plot.toolbar.setv({ logo: null, autohide: true });
    for (const grid of [...plot.xgrids, ...plot.ygrids]) grid.grid_line_color = "#eef1f5";
    for (const axis of [...plot.xaxes, ...plot.yaxes]) {
      if ("min_exponent" in axis.formatter) axis.formatter.min_exponent = 5;
      axis.setv({
        axis_line_color: null,
        minor_tick_line_color: null,
        major_tick_line_color: "#c5ccd6",
        major_tick_in: 0,
        major_tick_out: 4,
        major_label_text_color: "#5b6675",
        major_label_text_font: font,
        axis_label_text_color: "#5b6675",
        axis_label_text_font: font,
        axis_label_text_font_size: "12px",
        axis_label_text_font_style: "normal",
      });
    }
  }

  function addTips(plot, glyphs, renderers) {
    const tipped = renderers.filter((_, k) => "tips" in glyphs[k].columns);
    const lines = renderers.filter((_, k) => glyphs[k].glyph === "line");
    // Bokeh escapes the values that it puts in a template.
    for (const [some, tooltips] of [[tipped, "@tips"], [lines, "$name<br>@y{%.5g} at @x{%.7g}"]]) {
      const formatters = { "@x": "printf", "@y": "printf" };
      const options = { renderers: some, tooltips, formatters, visible: false, limit: 3 };
      if (some.length) plot.add_tools(new Bokeh.HoverTool(options));
    }
  }

  // Each plot is a document of its own, and documents cannot share a range.
  function join(link, range) {
    const ranges = linkedRanges.get(link) ?? [];
    linkedRanges.set(link, [...ranges, range]);
    range.change.connect(() => {
      for (const other of linkedRanges.get(link)) other.setv({ start: range.start, end: range.end });
    });
  }

  async function draw(figure, specification) {
    const { options, link, glyphs } = specification;
    const columns = specification.columns.map(unpack);
    const plot = Bokeh.Plotting.figure({
      sizing_mode: "stretch_width",
      tools: "box_zoom,pan,reset,save",
      toolbar_location: "above",
      toolbar_inner: true,
      ...options,
    });
    if (link) join(link, plot.x_range);
    style(plot);
    const renderers = glyphs.map((glyph) => {
      const source = new Bokeh.ColumnDataSource({ data: dataOf(glyph, columns) });
      const fields = Object.keys(glyph.columns).filter((key) => key !== "tips");
      const varied = Object.fromEntries(fields.map((field) => [field, { field }]));
      const properties = { ...glyph.fixed, ...varied, source };
      // A glyph with one coordinate would take a lone argument for that coordinate.
      const first = { hspan: [properties.y], vspan: [properties.x] }[glyph.glyph] ?? [];
      const renderer = plot[glyph.glyph](...first, properties);
      renderer.name = glyph.label ?? "";
      return renderer;
    });
    addTips(plot, glyphs, renderers);
    for (const button of figure.querySelectorAll(".legend button")) {
      button.onclick = () => {
        const hidden = button.classList.toggle("off");
        for (const renderer of renderers) if (renderer.name === button.name) renderer.visible = !hidden;
      };
    }
    const view = await Bokeh.Plotting.show(plot, figure.querySelector(".plot"));
    drawn.set(figure, { plot, renderers, view, link, form: formOf(specification) });
  }

  function specificationOf(figure) {
    return JSON.parse(figure.querySelector("script").textContent);
  }

  // All that cannot be changed in a plot once it is drawn.
  function formOf({ options, glyphs }) {
    const forms = glyphs.map(({ glyph, label, fixed, columns }) => [glyph, label, fixed, Object.keys(columns)]);
    return JSON.stringify([{ ...options, x_range: null }, forms]);
  }

  // Put a new figure, or none, in place of the one in `slot`. If only the numbers differ, the plot is kept.
  async function replace(slot, markup) {
    const holder = Object.assign(document.createElement("template"), { innerHTML: markup });
    const figure = holder.content.firstElementChild;
    const specification = figure && specificationOf(figure);
    const old = drawn.get(slot.firstElementChild);
    if (old && figure && old.form === formOf(specification)) {
      const columns = specification.columns.map(unpack);
      const [start, end] = specification.options.x_range;
      specification.glyphs.forEach((glyph, k) => (old.renderers[k].data_source.data = dataOf(glyph, columns)));
      if (old.link) old.plot.x_range.setv({ start, end, reset_start: start, reset_end: end });
      return;
    }
    if (old?.link) linkedRanges.set(old.link, linkedRanges.get(old.link).filter((range) => range !== old.plot.x_range));
    old?.view.remove();
    slot.replaceChildren(...(figure ? [figure] : []));
    if (figure) await draw(figure, specification);
  }

  async function drawAll(parent) {
    for (const figure of parent.querySelectorAll("figure")) {
      if (drawn.has(figure) || figure.closest("details:not([open])")) continue;
      await draw(figure, specificationOf(figure));
      await new Promise((resume) => setTimeout(resume)); // The first plots show while the rest are drawn.
    }
  }

  Bokeh.set_log_level("warn");
  for (const folded of document.querySelectorAll("details")) {
    folded.addEventListener("toggle", () => drawAll(folded), { once: true });
  }
  drawAll(document).then(() => (document.body.dataset.drawn = "yes"));
  return { drawn, replace };
})();
