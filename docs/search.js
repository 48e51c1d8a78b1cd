// Takes the place of mkdocs's own script, whose worker and requests a browser refuses under file://.
"use strict";

function loadScript(path) {
  return new Promise((resolve) => {
    const script = document.createElement("script");
    Object.assign(script, { src: `${base_url}/search/${path}`, onload: resolve });
    document.head.append(script);
  });
}

function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

function buildIndex(sections) {
  return lunr(function () {
    this.ref("number");
    this.field("title", { boost: 5 });
    this.field("text");
    sections.forEach(({ title, text, location }, number) => {
      const boost = location.startsWith("reference/") ? 0.3 : 1;
      this.add({ number, title, text }, { boost });
    });
  });
}

function show(section, words) {
  const found = Math.max(section.text.toLowerCase().indexOf(words[0].toString()), 0);
  const excerpt = section.text.slice(Math.max(found - 60, 0), found + 180);
  const link = element("a", { href: `${base_url}/${section.location}` }, section.title);
  const page = element("small", {}, ` ${section.location.split(".html")[0]}`);
  return element("article", {}, element("h3", {}, link, page), element("p", {}, `… ${excerpt} …`));
}

async function start(input, results) {
  await Promise.all(["lunr.js", "sections.js"].map(loadScript));
  const index = buildIndex(sections);

  function search() {
    // As terms, since lunr's query language would stumble over `policy:` or `--shard`.
    const words = lunr.tokenizer(input.value).map(lunr.trimmer).filter(String).filter(lunr.stopWordFilter);
    const hits = words.length ? index.query((query) => query.term(words)) : [];
    results.replaceChildren(...hits.slice(0, 30).map((hit) => show(sections[hit.ref], words)));
    if (words.length && !hits.length) results.append("Nothing was found.");
  }

  input.value = new URLSearchParams(location.search).get("q") ?? "";
  input.addEventListener("input", search);
  search();
}

const searchResults = document.getElementById("mkdocs-search-results");
if (searchResults) start(document.getElementById("mkdocs-search-query"), searchResults);
