// Keeps the study in this tab's own storage, so that a reload does not lose it. Nothing is kept on the server.
const KEY = "ni-designer-study";

export default function ({ data, setTriggerValue }) {
  let storageWorks = true;
  clearInterval(window.niRetry);
  try {
    const stored = sessionStorage.getItem(KEY);
    if (data.restored || stored === null) window.niOwner = data.visit;
    if (window.niOwner === data.visit) {
      sessionStorage.setItem(KEY, data.study);
    } else {
      // A new visit must read what the tab holds before it may write over it. A message sent while the page is
      // still connecting can be dropped, so it is repeated until the server confirms it.
      setTriggerValue("stored", stored);
      window.niRetry = setInterval(() => setTriggerValue("stored", stored), 2000);
    }
  } catch {
    storageWorks = false;
  }
  window.onbeforeunload = data.unsaved || !storageWorks ? (event) => event.preventDefault() : null;
}
