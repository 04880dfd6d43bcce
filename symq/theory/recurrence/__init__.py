"""What the rates alone show: no explosion, and that states communicate."""
