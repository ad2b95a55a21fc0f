// Without this script the page is complete: every option shows, one below the other.
"use strict";

for (const choice of document.querySelectorAll(".choice")) {
  const select = choice.querySelector("select");
  const show = () => {
    choice.querySelectorAll(".option").forEach((option, place) => {
      option.hidden = place !== select.selectedIndex;
    });
    choice.querySelectorAll("input").forEach((box, place) => {
      const mark = (part, name) =>
        choice.querySelectorAll(part).forEach((it) => it.classList.toggle(name, !box.checked));
      mark(`.series-${place}`, "off");
      mark(`.key-series-${place}`, "dim");
    });
  };
  choice.querySelector(".controls").hidden = false;
  choice.querySelectorAll("h3").forEach((heading) => (heading.hidden = true));
  choice.addEventListener("change", show);
  show();
}

async function asFile(svg, format) {
  const text = new XMLSerializer().serializeToString(svg);
  if (format === "svg") return new Blob([text], { type: "image/svg+xml" });
  const image = new Image();
  image.src = `data:image/svg+xml,${encodeURIComponent(text)}`;
  await image.decode();
  const canvas = document.createElement("canvas");
  const { width, height } = svg.viewBox.baseVal; // in points
  canvas.width = Math.round((width * 300) / 72);
  canvas.height = Math.round((height * 300) / 72);
  canvas.getContext("2d").drawImage(image, 0, 0, canvas.width, canvas.height);
  return new Promise((done) => canvas.toBlob(done));
}

for (const figure of document.querySelectorAll("figure")) {
  const row = figure.appendChild(document.createElement("div"));
  row.className = "save";
  for (const format of ["svg", "png"]) {
    const button = row.appendChild(document.createElement("button"));
    button.textContent = format.toUpperCase();
    button.title = `Save this chart as ${format.toUpperCase()}`;
    button.addEventListener("click", async () => {
      const link = document.createElement("a");
      link.href = URL.createObjectURL(await asFile(figure.querySelector("svg"), format));
      link.download = `chart-${figure.dataset.name}.${format}`;
      link.click();
    });
  }
}
