"""This package prints and draws plans and simulations. It reads their JSON form, whatever their source."""
