// An old report must not say that all is well, even if it stays open.
function markOutdated() {
  for (const heading of document.querySelectorAll("[data-due]")) {
    if (Date.now() < Date.parse(heading.dataset.due)) continue;
    heading.textContent = heading.textContent.replace(/: ok$/, ": OUT OF DATE");
    document.getElementById("out-of-date").hidden = false;
  }
}
markOutdated();
setInterval(markOutdated, 1000);
