"""The settings that Teseo III and Teseo VI share."""
