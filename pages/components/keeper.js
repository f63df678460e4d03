// Keeps the study in this tab's own storage, so that a reload does not lose it. Nothing is kept on the server.
const KEY = "ni-designer-study";

export default function ({ data, setTriggerValue }) {
  let storageWorks = true;
  try {
    const stored = sessionStorage.getItem(KEY);
    if (data.restored || stored === null) window.niOwner = data.visit;
    // A new visit must read what the tab holds before it may write over it.
    if (window.niOwner === data.visit) sessionStorage.setItem(KEY, data.study);
    else setTriggerValue("stored", stored);
  } catch {
    storageWorks = false;
  }
  window.onbeforeunload = data.unsaved || !storageWorks ? (event) => event.preventDefault() : null;
}
