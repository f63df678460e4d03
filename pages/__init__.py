"""The app's pages. Without this file, any installed package named `pages` would be imported in their place."""
