// Adds the download buttons to each figure and table.
"use strict";

/** @param {Element} item @returns {Promise<Blob>} */
async function csvOf(item) {
  const bytes = Uint8Array.from(atob(item.getAttribute("data-csv") || ""), (letter) => letter.charCodeAt(0));
  const inflate = new (/** @type {any} */ (window).DecompressionStream)("deflate");
  const csv = await new Response(new Blob([bytes]).stream().pipeThrough(inflate)).blob();
  return new Blob([csv], { type: "text/csv" });
}

/** @param {Element} item @returns {Promise<Blob>} */
async function svgOf(item) {
  return new Blob([new XMLSerializer().serializeToString(item.getElementsByTagName("svg")[0])], { type: "image/svg+xml" });
}

/**
 * At three times the size on screen, which is over 400 dots an inch on a page.
 * @param {Element} item
 * @returns {Promise<Blob>}
 */
async function pngOf(item) {
  const image = new Image();
  image.src = URL.createObjectURL(await svgOf(item));
  await image.decode();
  const canvas = Object.assign(document.createElement("canvas"), { width: 3 * image.width, height: 3 * image.height });
  /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d")).drawImage(image, 0, 0, canvas.width, canvas.height);
  URL.revokeObjectURL(image.src);
  return new Promise((resolve, reject) => canvas.toBlob((png) => (png ? resolve(png) : reject(new Error("no PNG")))));
}

for (const item of document.querySelectorAll("[data-csv]")) {
  const buttons = Object.assign(document.createElement("span"), { className: "save" });
  const formats = item.tagName === "FIGURE" ? { svg: svgOf, png: pngOf, csv: csvOf } : { csv: csvOf };
  for (const [format, make] of Object.entries(formats)) {
    const button = Object.assign(document.createElement("button"), { textContent: format.toUpperCase() });
    button.addEventListener("click", async () => {
      const href = URL.createObjectURL(await make(item));
      Object.assign(document.createElement("a"), { href, download: `${item.id}.${format}` }).click();
    });
    buttons.append(button);
  }
  item.children[0].prepend(buttons);
}
